import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { reportAgainstControls } from "./fidelity.js";
import { command, mean, report, reportFaithful } from "./harness.js";
import { isRoot, withMachines } from "./namespaces.js";

const SCENARIO = "cluster.yaml";
const SEEDS = 3;
const STOP_MS = 2000;

async function overSeeds(runWith) {
  const results = [];
  for (let seed = 1; seed <= SEEDS; seed++)
    results.push(await runWith(["run", SCENARIO, "--runtime", "nats", "--seed", seed]));
  return results;
}

export async function agents() {
  if (!isRoot("three agents in network namespaces")) return;
  const results = await withMachines({ count: 3 }, ({ url, prefix }) =>
    overSeeds((args) => command([...args, "--nats", url, "--set", "runtime.agents=3"], { prefix })),
  );
  reportFaithful(
    `three agents, at a pace of ${mean(results.map(({ fidelity }) => fidelity.pace)).toFixed(2)}`,
    results,
  );
  await reportAgainstControls("three agents", SCENARIO, results, { p50: 0.03, p99: 0.03 });
}

/** Stops one host process of a run for two seconds, once requests are flowing. */
async function stopOneHost(child) {
  await new Promise((resolve) => child.stderr.on("data", (chunk) => /: [1-9][\d,]* ok/.test(chunk) && resolve()));
  const pid = Number(execFileSync("pgrep", ["-o", "-P", String(child.pid), "-f", "hosts/process"]));
  process.kill(pid, "SIGSTOP");
  await sleep(STOP_MS);
  process.kill(pid, "SIGCONT");
}

export async function sigstop() {
  const stops = [];
  const results = await overSeeds((args) => command(args, { onSpawn: (child) => stops.push(stopOneHost(child)) }));
  await Promise.all(stops);
  reportFaithful("a host stopped for 2 s", results);
  await reportAgainstControls("a host stopped for 2 s", SCENARIO, results);
  const longestMs = Math.max(...results.map(({ latencyMs }) => latencyMs.max));
  report("no request's latency includes the stop", `the longest took ${longestMs} ms`, longestMs < STOP_MS / 2);
}
