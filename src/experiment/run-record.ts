import type { Result, Status } from "../run/result.js";
import { valuesAt } from "../scenario/expectations/result-fields.js";
import type { PlannedRun } from "./grid.js";
import { type TimeSeries, timeSeriesOf } from "./time-series.js";

const PULSE_POINTS_MAX = 120;
const SERVERS_KEPT_MAX = 60;

/** One run, as a comparison lists it. */
export interface RunSummary {
  readonly seed: number;
  /** Within the comparison's folder. Null if nothing was saved. */
  readonly folder: string | null;
  readonly status: Status;
  readonly error: string | null;
  readonly fidelity: Result["fidelity"]["verdict"] | null;
  readonly latenessP99Ms: number | null;
  readonly suggestedSlowdown: number | null;
  readonly expectations: Result["expectations"];
  /** Absent if the run left no result. */
  readonly consistency?: Pick<Result["consistency"], "verdict" | "lostWrites">;
  /** By path. Empty unless the run went to its end. */
  readonly figures: Readonly<Record<string, number | null>>;
}

/** What charts need of one run. */
export interface ChartData extends Pick<Result, "curves" | "events" | "feedback"> {
  readonly slowest: NonNullable<Result["tail"]>["slowest"] | null;
  readonly hasSizes: boolean;
  readonly pulse: TimeSeries;
  /** Each sorted from the highest, and thinned out evenly if there are many servers. */
  readonly utilization: number[];
  readonly waiting: number[];
}

/** The little that is kept of a result, so that thousands of runs fit in memory. */
export interface RunRecord {
  readonly run: RunSummary;
  readonly sketch: ChartData | null;
}

function ranked(values: ReadonlyArray<number | null>): number[] {
  const sorted = values.map((value) => value ?? 0).sort((first, second) => second - first);
  const length = Math.min(sorted.length, SERVERS_KEPT_MAX);
  return Array.from(
    { length },
    (_, step) => sorted[Math.round((step * (sorted.length - 1)) / (length - 1 || 1))] as number,
  );
}

export function runRecordOf(result: Result, folder: string | null, figurePaths: readonly string[]): RunRecord {
  const { scenario, status, error, fidelity, expectations, servers, curves, events, feedback } = result;
  const isComplete = status === "complete";
  const run = {
    seed: scenario.seed,
    folder,
    status,
    error: status === "overloaded" ? "This machine could not keep up, so the run was ended early." : error,
    fidelity: fidelity.verdict,
    latenessP99Ms: fidelity.latenessMs.p99,
    suggestedSlowdown: fidelity.suggestedSlowdown,
    expectations,
    consistency: { verdict: result.consistency.verdict, lostWrites: result.consistency.lostWrites },
    figures: Object.fromEntries(isComplete ? figurePaths.map((path) => [path, valuesAt(result, path)[0] ?? null]) : []),
  };
  if (!isComplete) return { run, sketch: null };
  const sketch = {
    curves,
    events,
    feedback,
    slowest: result.tail?.slowest ?? null,
    hasSizes: result.sizes !== null,
    pulse: timeSeriesOf(result, PULSE_POINTS_MAX),
    utilization: ranked(servers.map(({ utilization }) => utilization)),
    waiting: ranked(servers.map(({ waiting }) => waiting.mean)),
  };
  return { run, sketch };
}

/** For a run that left no result at all. */
export function failedRunRecordOf({ scenario: { seed } }: PlannedRun, error: string): RunRecord {
  const nothing = { folder: null, fidelity: null, latenessP99Ms: null, suggestedSlowdown: null };
  return { run: { seed, status: "broken", error, ...nothing, expectations: [], figures: {} }, sketch: null };
}
