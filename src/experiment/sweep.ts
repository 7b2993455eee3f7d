import { availableParallelism } from "node:os";
import { messageOf } from "../base/errors.js";
import { InputError } from "../base/problems.js";
import { runExclusively } from "../run/execute-run.js";
import { runsOverNats } from "../run/plan.js";
import type { Access } from "../runtime/nats/access.js";
import type { Scenario } from "../scenario/schema/scenario.js";
import { type Grid, type PlannedRun, plannedRunsOf } from "./grid.js";
import { Pool } from "./pool.js";
import { ProgressEstimator, type SweepProgress } from "./progress.js";
import { type Assignment, makeTrial, savedOutcome } from "./run-job.js";
import { failedRunRecordOf, type RunRecord } from "./run-record.js";
import { solveInPool } from "./solve-in-pool.js";

const SILENT_SECONDS_MAX = 20;
const JOBS_MAX = 256;

export interface SweepOptions {
  /** Where runs are saved, and found again by a later attempt. */
  readonly root?: string | undefined;
  /** Virtual-clock runs at once. Default: one for each core. */
  readonly jobs?: number | undefined;
  /** Whether a distorted run of an earlier attempt counts as not made. */
  readonly redoesDistorted?: boolean;
  readonly signal?: AbortSignal | undefined;
  readonly accessFor?: ((scenario: Scenario) => Access | undefined) | undefined;
  readonly log?: ((line: string) => void) | undefined;
  readonly onStart?: ((progress: () => SweepProgress) => void) | undefined;
}

export function checkJobs(jobs: number | undefined): number | undefined {
  if (jobs === undefined || (Number.isInteger(jobs) && jobs >= 1 && jobs <= JOBS_MAX)) return jobs;
  throw new InputError([{ where: "--jobs", message: `expected a whole number from 1 to ${JOBS_MAX}.` }]);
}

/** Seed by seed, so that a machine whose speed drifts treats all cells alike, and a stop leaves whole pairs. */
export function plannedRunsIn(grids: readonly Grid[]): PlannedRun[] {
  const stepped = grids.flatMap(({ cells, seeds }) =>
    cells.flatMap((cell) => [...plannedRunsOf(cell, seeds).entries()]),
  );
  const unique = new Map<string, PlannedRun>();
  for (const [, trial] of stepped.sort(([first], [second]) => first - second)) {
    if (!unique.has(trial.id)) unique.set(trial.id, trial);
  }
  return [...unique.values()];
}

/**
 * Makes every run of some grids that was not made before: those on the virtual clock side by side, then those on
 * the wall clock one at a time. A run that fails does not stop the rest. After an abort, the unmade are left out.
 */
export function sweep(
  grids: readonly Grid[],
  figurePaths: readonly string[],
  options: SweepOptions,
): Promise<Map<string, RunRecord>> {
  return runExclusively(async () => {
    const { root, jobs = availableParallelism(), signal, accessFor, log } = options;
    const trials = plannedRunsIn(grids);
    const assign = (trial: PlannedRun): Assignment => ({ trial, root, figurePaths });
    const outcomes = new Map<string, RunRecord>();
    for (const trial of trials) {
      const saved = savedOutcome(assign(trial));
      const isSpoilt = options.redoesDistorted && saved?.run.fidelity === "distorted";
      if (saved !== undefined && !isSpoilt) outcomes.set(trial.id, saved);
    }
    if (outcomes.size > 0) log?.(`Resuming: ${outcomes.size} of ${trials.length} runs were made before.`);
    const toMake = trials.filter(({ id }) => !outcomes.has(id));
    const forecast = new ProgressEstimator(trials.length, toMake);
    options.onStart?.(() => forecast.progress());

    const workThrough = async (
      queue: Iterable<PlannedRun>,
      make: (trial: PlannedRun) => Promise<RunRecord>,
    ): Promise<void> => {
      for (const trial of queue) {
        if (signal?.aborted) return;
        forecast.advance(trial, 0);
        const outcome = await make(trial).catch((error: unknown) => failedRunRecordOf(trial, messageOf(error)));
        const hasFailed = outcome.run.status !== "complete";
        if (hasFailed && signal?.aborted) return;
        outcomes.set(trial.id, outcome);
        forecast.finish(trial, hasFailed);
      }
    };

    const virtual = toMake.filter(({ scenario }) => scenario.runtime.clock === "virtual");
    if (virtual.length > 0) {
      const pool = new Pool(Math.min(jobs, virtual.length));
      const queue = virtual.values();
      const play = (trial: PlannedRun): Promise<RunRecord> => {
        const onNews = (doneShare: number): void => forecast.advance(trial, doneShare);
        return pool.run("trial", assign(trial), { signal, onProgress: onNews, silentSecondsMax: SILENT_SECONDS_MAX });
      };
      await Promise.all(Array.from({ length: pool.threads }, () => workThrough(queue, play))).finally(() =>
        pool.close(),
      );
    }
    await workThrough(
      toMake.filter(({ scenario }) => scenario.runtime.clock === "real"),
      async (trial) => {
        const access = runsOverNats(trial.scenario) ? accessFor?.(trial.scenario) : undefined;
        return makeTrial(assign(trial), { access, signal, log, solve: solveInPool({ signal, log }) });
      },
    );
    return outcomes;
  });
}
