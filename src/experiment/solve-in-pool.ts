import type { Solver } from "../run/bound-tracker.js";
import type { OpenOptions } from "../run/open-run.js";

export function solveInPool({ signal, log }: OpenOptions): Solver {
  return async (requests) => {
    log?.(`Solving the bounds of ${requests.length} requests.`);
    // Imported on demand, because few runs need a pool.
    const { Pool } = await import("./pool.js");
    const pool = new Pool(1);
    return pool.run("allWeights", requests, { signal }).finally(() => pool.close());
  };
}
