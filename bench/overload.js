import { report, reportFaithful, tailrace } from "./harness.js";

const FIVE_MILLION = ["--set", "workload.rate=5000000/s"];
const CASES = {
  "cluster.yaml": ["cluster.yaml", ...FIVE_MILLION],
  "200 actors": ["scenarios/timeliness.yaml", ...FIVE_MILLION],
  "200 actors fast enough for the load": ["scenarios/timeliness.yaml", ...FIVE_MILLION, "--set", "servers.slots=400"],
};

/** 5 million requests a second, and whether the advice that it ends with works. */
export async function overload() {
  for (const [name, args] of Object.entries(CASES)) {
    const { fidelity, processSeconds, peakMb } = await tailrace(...args);
    report(
      `${name}, distorted within 15 s and 1 GB`,
      `${fidelity.verdict}, ${processSeconds.toFixed(1)} s, ${peakMb.toFixed(0)} MB, suggests slowdown ${fidelity.suggestedSlowdown}`,
      fidelity.verdict === "distorted" && processSeconds < 15 && peakMb < 1000,
    );
    if (name !== "200 actors fast enough for the load") continue;
    const retry = await tailrace(...args, "--set", "requests=200000", "--slowdown", fidelity.suggestedSlowdown);
    reportFaithful("at that slowdown", [retry]);
  }
}
