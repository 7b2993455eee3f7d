import { mean, overSeeds, report, reportFaithful, reportRatios } from "./harness.js";

const SCENARIO = "scenarios/timeliness.yaml";
const TWO_HOST_SLOWDOWN = 3;
/** Room to spare, so that a comparison of policies does not hang on the machine being quiet. */
const POLICY_SLOWDOWN = 2;
/** Mean p99 over 10 seeds, from a separate simulated-time model of the same rules. */
const REFERENCE_P99_MS = { lor: 155, c3: 78.5, tars: 74.4 };

/** The wall clock against its control, seed by seed. */
export async function fidelity() {
  const controls = await overSeeds(5, SCENARIO, "--clock", "virtual");
  // On a shared machine this varies with the neighbours, and tells how much room real time had.
  const rates = controls.map(({ requests, wallSeconds }) => Math.round(requests.issued / wallSeconds / 1000));
  console.log(`          the virtual clock ran at ${rates.join(", ")} thousand requests/s`);
  const layouts = {
    "real time": [],
    [`two hosts at slowdown ${TWO_HOST_SLOWDOWN}`]: ["--hosts", 2, "--slowdown", TWO_HOST_SLOWDOWN],
  };
  for (const [layout, flags] of Object.entries(layouts)) {
    const results = await overSeeds(5, SCENARIO, ...flags);
    const peakMb = Math.max(...results.map((result) => result.peakMb));
    reportFaithful(layout, results);
    reportRatios(layout, results, controls);
    report(`${layout}, peak memory under 500 MB`, `${peakMb.toFixed(0)} MB`, peakMb < 500);
  }
}

export async function policies() {
  for (const [policy, referenceMs] of Object.entries(REFERENCE_P99_MS)) {
    for (const clock of ["virtual", "real"]) {
      const results = await overSeeds(
        10,
        SCENARIO,
        "--clock",
        clock,
        "--slowdown",
        POLICY_SLOWDOWN,
        "--set",
        `clients.policy=${policy}`,
      );
      const tails = results.map(({ latencyMs }) => latencyMs.p99);
      const distorted = results.filter((result) => result.fidelity.verdict === "distorted").length;
      report(
        `${policy} on the ${clock} clock, mean p99 within 15% of ${referenceMs} ms`,
        `${mean(tails).toFixed(1)} ms (${Math.min(...tails)} to ${Math.max(...tails)}; ${distorted} distorted)`,
        Math.abs(mean(tails) / referenceMs - 1) <= 0.15,
      );
    }
  }
}
