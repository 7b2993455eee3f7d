// Each export of this file is a job that a `Pool` can run.
import { parentPort } from "node:worker_threads";
import { InputError, type Problem } from "../base/problems.js";
import { WEIGHTS } from "../model/actor/weight.js";
import type { OfflineRequest } from "../offline/instance.js";
import { type PreemptiveBound, preemptiveBound } from "../offline/preemptive/bound.js";
import { type BoundInput, type BoundResult, solveBound } from "../offline/solve.js";
import { digestOf } from "./grid.js";
import { executeRunJob, type RunJob } from "./run-job.js";
import type { RunRecord } from "./run-record.js";

const PROGRESS_PERIOD_MS = 250;
const BOUND_TIME_LIMIT_MS = 30_000;
const CACHED_MAX = 100;

/** Bounds are cached because, on one seed, every policy in a comparison gets the same requests. */
const cache = new Map<string, PreemptiveBound[]>();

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
export async function bound(job: Job<BoundInput>): Promise<BoundResult | { problems: readonly Problem[] }> {
  try {
    return await solveBound(job.input, progressReporter(job.jobId));
  } catch (error) {
    if (error instanceof InputError) return { problems: error.problems };
    throw error;
  }
}

/** Returns a bound for each of `WEIGHTS`, in that order. */
function solveAllWeights(requests: readonly OfflineRequest[], onProgress = (): void => {}): PreemptiveBound[] {
  const key = digestOf(requests);
  const bounds =
    cache.get(key) ??
    WEIGHTS.map((weight) => preemptiveBound(requests, weight, { timeLimitMs: BOUND_TIME_LIMIT_MS, onProgress }));
  if (cache.size === CACHED_MAX) cache.clear();
  cache.set(key, bounds);
  return bounds;
}

export function allWeights({ input }: Job<readonly OfflineRequest[]>): PreemptiveBound[] {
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
