// The jobs that a `Pool` can run. Each export is one.
import { parentPort } from "node:worker_threads";
import { InputError, type Problem } from "../base/problems.js";
import { type BoundInput, type BoundResult, solveBound } from "../offline/solve.js";
import { solveAllWeights } from "./all-weights.js";
import { type Assignment, makeTrial } from "./run-job.js";
import type { RunRecord } from "./run-record.js";

const NEWS_PERIOD_MS = 250;

interface Job<Input> {
  readonly ticket: number;
  readonly input: Input;
}

/** Drops news that comes too soon after the last. */
function teller(ticket: number): (news: unknown) => void {
  let toldAtMs = 0;
  return (news) => {
    if (performance.now() - toldAtMs < NEWS_PERIOD_MS / 2) return;
    toldAtMs = performance.now();
    parentPort?.postMessage({ ticket, news });
  };
}

/** An error loses its class on the way to another thread, so bad input comes back as a value. */
export async function bound({
  ticket,
  input,
}: Job<BoundInput>): Promise<BoundResult | { problems: readonly Problem[] }> {
  try {
    return await solveBound(input, teller(ticket));
  } catch (error) {
    if (error instanceof InputError) return { problems: error.problems };
    throw error;
  }
}

export function allWeights({ input }: Job<Parameters<typeof solveAllWeights>[0]>): ReturnType<typeof solveAllWeights> {
  return solveAllWeights(input);
}

/** A run on the virtual clock. Its news is the share that is done. */
export async function trial({ ticket, input }: Job<Assignment>): Promise<RunRecord> {
  const tell = teller(ticket);
  let ticker: NodeJS.Timeout | undefined;
  try {
    return await makeTrial(input, {
      solve: async (requests) => solveAllWeights(requests, () => tell(1)),
      onStart(run): void {
        ticker = setInterval(() => tell(run.progress().doneShare), NEWS_PERIOD_MS);
      },
    });
  } finally {
    clearInterval(ticker);
  }
}
