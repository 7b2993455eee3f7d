import { overSeeds, report, reportFaithful, reportRatios } from "./harness.js";

/** cluster.yaml, with a thread for each actor and a real kill. */
export async function starter() {
  const results = await overSeeds(5, "cluster.yaml");
  const seconds = Math.max(...results.map(({ processSeconds }) => processSeconds));
  report("longest run under 30 s", `${seconds.toFixed(1)} s`, seconds < 30);
  reportFaithful("a thread each", results);
  reportRatios("against the virtual clock", results, await overSeeds(5, "cluster.yaml", "--clock", "virtual"));
}
