// Makes one run as its controller, and prints the result with the processor time that this process took from time zero to
// the hosts' last report, and the pace of the run's second half: node timed-run.js SCENARIO_JSON [BROKER_URL]
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { accessFrom } from "../dist/apps/library/broker-access.js";
import { openRun } from "../dist/run/open-run.js";
import { loadScenario } from "../dist/scenario/load.js";
import { inScratchFolder } from "./harness.js";

const [scenario, nats] = process.argv.slice(2);
const loaded = await inScratchFolder((folder) => {
  writeFileSync(join(folder, "scenario.yaml"), scenario);
  return loadScenario(join(folder, "scenario.yaml"));
});
const run = await openRun(loaded, { access: nats && accessFrom({ nats }) });
let [atStart, used, half, laterPace] = [];
run.observe({
  onStart() {
    atStart = process.cpuUsage();
  },
  onReport({ stopped }) {
    if (run.nowMs() >= run.plan.lengthMs / 2) half ??= { atMs: run.nowMs(), wallMs: performance.now() };
    if (stopped) used = process.cpuUsage(atStart);
  },
  onOver() {
    laterPace = (performance.now() - half?.wallMs) / (run.nowMs() - half?.atMs);
  },
});
const { status, error, fidelity, latencyMs, requests, events, nats: fleet } = await run.execute();
if (status !== "complete") throw new Error(error ?? status);
const controllerUs = used.user + used.system;
console.log(JSON.stringify({ fidelity, latencyMs, requests, events, fleet, controllerUs, laterPace }));
