import { command, overSeeds, report, reportFaithful, reportRatios, tailrace } from "./harness.js";
import { withThreeMachines } from "./namespaces.js";

const STARTER_SLOWDOWN = 5;
const SEEDS = 2;
const SCENARIO_RATE = 70_000;
const RATES = [15_000, 20_000, 25_000, 30_000, 40_000, 50_000, 70_000];

/** cluster.yaml as processes, on one machine and on three, against the same seeds on threads. */
export async function nats() {
  const controls = await overSeeds(SEEDS, "cluster.yaml");
  const flags = ["cluster.yaml", "--runtime", "nats", "--slowdown", STARTER_SLOWDOWN];
  const local = await overSeeds(SEEDS, ...flags);
  reportFaithful(`a process each at slowdown ${STARTER_SLOWDOWN}`, local);
  reportRatios("against threads", local, controls);

  if (process.getuid?.() !== 0) {
    console.log("  skipped  three agents in network namespaces, which needs root and iproute2");
    return;
  }
  const spread = await withThreeMachines(({ url, prefix }) =>
    command(["run", ...flags, "--nats", url, "--set", "runtime.agents=3"], { prefix }),
  );
  reportFaithful(`three agents (clocks within ${spread.fidelity.clockUncertaintyMs} ms)`, [spread]);
  reportRatios("three agents against one machine", [spread], local);
}

/** Plays the 200-actor scenario on two processes, ever faster, until it is distorted. */
export async function natsRate() {
  const scenario = ["scenarios/timeliness.yaml", "--set", "requests=200000"];
  const { latencyMs: control } = await tailrace(...scenario, "--clock", "virtual");
  let highest = 0;
  for (const rate of RATES) {
    const { fidelity, latencyMs } = await tailrace(
      ...scenario,
      "--runtime",
      "nats",
      "--hosts",
      2,
      "--slowdown",
      SCENARIO_RATE / rate,
    );
    const ratios = ["p50", "p99"].map((figure) => `${figure} ${(latencyMs[figure] / control[figure]).toFixed(2)}`);
    console.log(`          ${rate}/s: ${fidelity.verdict}; against the virtual clock, ${ratios.join(", ")}`);
    if (fidelity.verdict !== "faithful") break;
    highest = rate;
  }
  report("highest faithful rate at least 20,000 a real second", highest, highest >= 20_000);
}
