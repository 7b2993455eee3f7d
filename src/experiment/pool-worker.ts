// Each export of this file is a job that a `Pool` can run.
import { parentPort } from "node:worker_threads";
import { tailrace as wire } from "#wire";
import { InputError, type Problem } from "../base/problems.js";
import type { RunEvent } from "../metrics/result-schema.js";
import { WEIGHTS } from "../model/actor/weight.js";
import type { OfflineRequest } from "../offline/instance.js";
import { type PreemptiveBound, preemptiveBound } from "../offline/preemptive/bound.js";
import { type BoundInput, type BoundResult, solveBound } from "../offline/solve.js";
import { type ExecutedRun, type ExecuteOptions, executeRun } from "../run/execute-run.js";
import type { Progress as RunProgress } from "../run/run.js";
import type { LoadedScenario } from "../scenario/load.js";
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

/** Drops calls that follow the last too closely. */
function throttled<Progress = void>(report: (progress: Progress) => void): (progress: Progress) => void {
  let reportedAtMs = 0;
  return (progress) => {
    if (performance.now() - reportedAtMs < PROGRESS_PERIOD_MS / 2) return;
    reportedAtMs = performance.now();
    report(progress);
  };
}

/** The pool watches for a stuck job from this moment, so the time that a thread takes to start does not count. */
function announceStart(jobId: number): void {
  parentPort?.postMessage({ jobId });
}

function progressReporter(jobId: number): (progress: unknown) => void {
  announceStart(jobId);
  return throttled((progress) => parentPort?.postMessage({ jobId, progress }));
}

/** An error loses its class when it crosses threads, so input problems are returned as a value. */
function problemsOf(error: unknown): { problems: readonly Problem[] } {
  if (error instanceof InputError) return { problems: error.problems };
  throw error;
}

export function bound(job: Job<BoundInput>): Promise<BoundResult | { problems: readonly Problem[] }> {
  return solveBound(job.input, progressReporter(job.jobId)).catch(problemsOf);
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

interface IsolatedJob extends Pick<ExecuteOptions, "destination" | "requestsCsv"> {
  readonly loaded: LoadedScenario;
  /** Set to 1 to interrupt the run. */
  readonly interruption: Int32Array;
}

/** What the worker says as the run goes on. `report` is an encoded `HostReport` with a sample. */
export interface IsolatedUpdate {
  readonly folder: string | undefined;
  readonly progress: RunProgress;
  readonly events: RunEvent[];
  readonly report?: Uint8Array | undefined;
}

/** Makes a run on the virtual clock, and passes on each sample, so that they outlive this thread. */
export async function isolatedRun(job: Job<IsolatedJob>): Promise<ExecutedRun | { problems: readonly Problem[] }> {
  const { loaded, interruption, ...options } = job.input;
  announceStart(job.jobId);
  let update = (_report?: Uint8Array): void => {};
  let ticker: NodeJS.Timeout | undefined;
  try {
    return await executeRun(loaded, {
      ...options,
      solve: async (requests) =>
        solveAllWeights(
          requests,
          throttled(() => update()),
        ),
      onStart(run, folder): void {
        update = (report): void => {
          const progress: IsolatedUpdate = { folder, progress: run.progress(), events: run.eventLog.events(), report };
          parentPort?.postMessage({ jobId: job.jobId, progress });
        };
        update();
        run.observe({
          // The encoded bytes are copied, because they lie in a pool that would be sent whole.
          onReport: ({ sample }) => sample && update(new Uint8Array(wire.HostReport.encode({ sample }).finish())),
        });
        ticker = setInterval(() => (Atomics.load(interruption, 0) ? run.interrupt() : update()), PROGRESS_PERIOD_MS);
      },
    });
  } catch (error) {
    return problemsOf(error);
  } finally {
    clearInterval(ticker);
  }
}
