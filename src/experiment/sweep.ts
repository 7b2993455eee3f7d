import { availableParallelism } from "node:os";
import { messageOf } from "../base/errors.js";
import { InputError } from "../base/problems.js";
import { runExclusively } from "../run/execute-run.js";
import { runsOverNats } from "../run/plan.js";
import type { Access } from "../runtime/nats/access.js";
import { blamePlugins } from "../runtime/plugins/plugin.js";
import type { Scenario } from "../scenario/schema/scenario.js";
import { checkTraceUnchanged } from "../scenario/trace-field.js";
import { type Grid, type PlannedRun, plannedRunsOf } from "./grid.js";
import { Pool, SILENT_SECONDS_MAX } from "./pool.js";
import { ProgressEstimator, type SweepProgress } from "./progress.js";
import { executeRunJob, type RunJob, savedRunRecord } from "./run-job.js";
import { failedRunRecordOf, type RunRecord } from "./run-record.js";
import { solveInPool } from "./solve-in-pool.js";

const JOBS_MAX = 256;

export interface SweepOptions {
  /** The folder in which runs are saved, and in which a resumed sweep finds them. */
  readonly root?: string | undefined;
  /** Virtual-clock runs at once. Default: one for each core. */
  readonly jobs?: number | undefined;
  /** Whether to repeat runs that an earlier attempt saved as distorted. */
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

/**
 * Runs are ordered by seed, so that a drift in the machine's speed affects all cells alike, and an interrupted sweep
 * leaves complete pairs.
 */
export function plannedRunsIn(grids: readonly Grid[]): PlannedRun[] {
  const bySeed = grids.flatMap(({ cells, seeds }) =>
    cells.flatMap((cell) => [...plannedRunsOf(cell, seeds).entries()]),
  );
  const unique = new Map<string, PlannedRun>();
  for (const [, plannedRun] of bySeed.sort(([first], [second]) => first - second)) {
    if (!unique.has(plannedRun.id)) unique.set(plannedRun.id, plannedRun);
  }
  return [...unique.values()];
}

/**
 * Makes each run of the grids that is not already saved: virtual-clock runs in parallel, then wall-clock runs one at a
 * time. A failed run does not stop the others. After an abort, runs that did not finish have no record.
 */
export function sweep(
  grids: readonly Grid[],
  figurePaths: readonly string[],
  options: SweepOptions,
): Promise<Map<string, RunRecord>> {
  return runExclusively(async () => {
    const { root, jobs = availableParallelism(), signal, accessFor, log } = options;
    const planned = plannedRunsIn(grids);
    const jobOf = (plannedRun: PlannedRun): RunJob => ({ run: plannedRun, root, figurePaths });
    const records = new Map<string, RunRecord>();
    for (const plannedRun of planned) {
      const saved = savedRunRecord(jobOf(plannedRun), options.redoesDistorted);
      if (saved !== undefined) records.set(plannedRun.id, saved);
    }
    if (records.size > 0) log?.(`Resuming: ${records.size} of ${planned.length} runs were made before.`);
    const toMake = planned.filter(({ id }) => !records.has(id));
    for (const { scenario } of toMake) await checkTraceUnchanged(scenario);
    const estimator = new ProgressEstimator(planned.length, toMake);
    options.onStart?.(() => estimator.progress());

    const runEach = async (
      queue: Iterable<PlannedRun>,
      make: (plannedRun: PlannedRun) => Promise<RunRecord>,
    ): Promise<void> => {
      for (const plannedRun of queue) {
        if (signal?.aborted) return;
        estimator.advance(plannedRun, 0);
        const record = await make(plannedRun).catch((error: unknown) =>
          failedRunRecordOf(plannedRun, messageOf(error)),
        );
        const hasFailed = record.run.status !== "complete";
        if (hasFailed && signal?.aborted) return;
        records.set(plannedRun.id, record);
        estimator.finish(plannedRun, hasFailed);
      }
    };

    const virtual = toMake.filter(({ scenario }) => scenario.runtime.clock === "virtual");
    if (virtual.length > 0) {
      const pool = new Pool(Math.min(jobs, virtual.length));
      const queue = virtual.values();
      const runInPool = (plannedRun: PlannedRun): Promise<RunRecord> => {
        const onProgress = (doneShare: number): void => estimator.advance(plannedRun, doneShare);
        return pool
          .run("virtualRun", jobOf(plannedRun), { signal, onProgress, silentSecondsMax: SILENT_SECONDS_MAX })
          .catch((error: unknown) => failedRunRecordOf(plannedRun, blamePlugins(messageOf(error), plannedRun.plugins)));
      };
      await Promise.all(Array.from({ length: pool.threads }, () => runEach(queue, runInPool))).finally(() =>
        pool.close(),
      );
    }
    await runEach(
      toMake.filter(({ scenario }) => scenario.runtime.clock === "real"),
      async (plannedRun) => {
        const access = runsOverNats(plannedRun.scenario) ? accessFor?.(plannedRun.scenario) : undefined;
        return executeRunJob(jobOf(plannedRun), { access, signal, log, solve: solveInPool({ signal, log }) });
      },
    );
    return records;
  });
}
