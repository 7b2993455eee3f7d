// Makes one run as its controller, and prints the result with the processor time that this process took from time zero to
// the hosts' last report: node timed-run.js SCENARIO_JSON [BROKER_URL]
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
let [atStart, used] = [];
run.observe({
  onStart() {
    atStart = process.cpuUsage();
  },
  onReport({ stopped }) {
    if (stopped) used = process.cpuUsage(atStart);
  },
});
const { status, error, fidelity, latencyMs, requests, events, nats: fleet } = await run.execute();
if (status !== "complete") throw new Error(error ?? status);
console.log(JSON.stringify({ fidelity, latencyMs, requests, events, fleet, controllerUs: used.user + used.system }));
