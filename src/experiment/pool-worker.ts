// Each export of this file is a job that a `Pool` can run.
import { parentPort } from "node:worker_threads";
import { InputError, type Problem } from "../base/problems.js";
import { type BoundInput, type BoundResult, solveBound } from "../offline/solve.js";
import { solveAllWeights } from "./all-weights.js";
import { executeRunJob, type RunJob } from "./run-job.js";
import type { RunRecord } from "./run-record.js";

const PROGRESS_PERIOD_MS = 250;

interface Job<Input> {
  readonly jobId: number;
  readonly input: Input;
}

/** Returns a function that posts a job's progress, and drops updates that follow the last too closely. */
function progressReporter(jobId: number): (progress: unknown) => void {
  let reportedAtMs = 0;
  return (progress) => {
    if (performance.now() - reportedAtMs < PROGRESS_PERIOD_MS / 2) return;
    reportedAtMs = performance.now();
    parentPort?.postMessage({ jobId, progress });
  };
}

/** An error loses its class when it crosses threads, so input problems are returned as a value. */
export async function bound({
  jobId,
  input,
}: Job<BoundInput>): Promise<BoundResult | { problems: readonly Problem[] }> {
  try {
    return await solveBound(input, progressReporter(jobId));
  } catch (error) {
    if (error instanceof InputError) return { problems: error.problems };
    throw error;
  }
}

export function allWeights({ input }: Job<Parameters<typeof solveAllWeights>[0]>): ReturnType<typeof solveAllWeights> {
  return solveAllWeights(input);
}

/** Makes a run on the virtual clock, and reports the share of it that is done. */
export async function virtualRun({ jobId, input }: Job<RunJob>): Promise<RunRecord> {
  const report = progressReporter(jobId);
  let ticker: NodeJS.Timeout | undefined;
  try {
    return await executeRunJob(input, {
      solve: async (requests) => solveAllWeights(requests, () => report(1)),
      onStart(run): void {
        ticker = setInterval(() => report(run.progress().doneShare), PROGRESS_PERIOD_MS);
      },
    });
  } finally {
    clearInterval(ticker);
  }
}
