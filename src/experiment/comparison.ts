import { toThreeDigits } from "../metrics/merged-histogram.js";
import type { CurvePoint } from "../metrics/result-schema.js";
import { LATENCY_PARTS, type LatencyPart } from "../metrics/tail.js";
import { RESULT_VERSION, type Result } from "../run/result.js";
import type { Scenario } from "../scenario/schema/scenario.js";
import { type ComparisonSpec, prefersHigher } from "./comparison-spec.js";
import { type Grid, type GridCell, plannedRunsOf, type Settings } from "./grid.js";
import type { ChartData, RunRecord, RunSummary } from "./run-record.js";
import { clampBelow, type Estimate, estimate, mapEstimate, meanOf } from "./statistics.js";

type Curves = Result["curves"];

/** A cell's figure less its baseline's, seed by seed. */
export interface Difference extends Estimate {
  /** The same, as a share of the baseline's mean. */
  readonly relative: Estimate;
  readonly verdict: "better" | "worse" | "no clear difference";
}

export interface ComparedCell {
  readonly settings: Settings;
  /** From 1, among the cells that differ only in the baseline's field. Null if it has no figure. */
  readonly rank: number | null;
  readonly figures: Readonly<Record<string, Estimate>>;
  /** Null for a baseline. */
  readonly differences: Readonly<Record<string, Difference>> | null;
  readonly runs: RunSummary[];
  /** Means over the seeds. */
  readonly curves: Curves | null;
  readonly slowestPartsMs: Readonly<Record<LatencyPart, number>> | null;
  readonly firstRun: Omit<ChartData, "curves" | "slowest"> | null;
}

/** The contents of `comparison.json`, which docs/comparing.md describes. */
export interface Comparison extends Pick<ComparisonSpec, "metric" | "baseline">, Pick<Grid, "axes" | "seeds"> {
  readonly version: typeof RESULT_VERSION;
  readonly status: "complete" | "interrupted";
  readonly name: string;
  /** That of the first cell. */
  readonly scenario: Scenario;
  readonly notices: string[];
  /** In the grid's order. */
  readonly cells: ComparedCell[];
}

/** Cells that are ranked against each other, best first, with the settings that they share. */
export interface Group<Cell = ComparedCell> {
  readonly settings: Settings;
  readonly cells: Cell[];
}

export function groupBy<Cell extends { readonly settings: Settings }>(
  cells: readonly Cell[],
  freePaths: ReadonlyArray<string | undefined>,
): Array<Group<Cell>> {
  const groups = new Map<string, Group<Cell>>();
  for (const cell of cells) {
    const settings = Object.fromEntries(Object.entries(cell.settings).filter(([path]) => !freePaths.includes(path)));
    const key = JSON.stringify(settings);
    if (groups.get(key)?.cells.push(cell) === undefined) groups.set(key, { settings, cells: [cell] });
  }
  return [...groups.values()];
}

export function rankedGroupsOf({ cells, baseline }: Comparison): Group[] {
  return groupBy(cells, [baseline?.path]).map((group) => ({
    ...group,
    cells: group.cells.toSorted(
      (first, second) => (first.rank ?? cells.length + 1) - (second.rank ?? cells.length + 1),
    ),
  }));
}

/** One entry for each seed, undefined where the run was not made. */
export type BySeed = ReadonlyArray<RunRecord | undefined>;

export function outcomesOf(cell: GridCell, seeds: number, outcomes: ReadonlyMap<string, RunRecord>): BySeed {
  return plannedRunsOf(cell, seeds).map(({ id }) => outcomes.get(id));
}

function differenceOf(path: string, own: BySeed, baseline: BySeed): Difference {
  const pairs = own.flatMap((outcome, step) => {
    const [value, base] = [outcome?.run.figures[path], baseline[step]?.run.figures[path]];
    return typeof value === "number" && typeof base === "number" ? [{ value, base }] : [];
  });
  const difference = estimate(pairs.map(({ value, base }) => value - base));
  const scale = meanOf(pairs.map(({ base }) => base));
  const relative =
    scale > 0
      ? clampBelow(
          -1,
          mapEstimate(difference, (value) => value / scale),
        )
      : estimate([]);
  const { low, high } = difference;
  if (low === null || high === null || (low <= 0 && high >= 0)) {
    return { ...difference, relative, verdict: "no clear difference" };
  }
  return { ...difference, relative, verdict: low > 0 === prefersHigher(path) ? "better" : "worse" };
}

/** It stops where the shortest does. */
function meanCurve(curves: ReadonlyArray<readonly CurvePoint[]>): CurvePoint[] {
  const length = Math.min(...curves.map((curve) => curve.length));
  return (curves[0] ?? [])
    .slice(0, length)
    .map(([percentile], point) => [
      percentile,
      toThreeDigits(meanOf(curves.map((curve) => (curve[point] as CurvePoint)[1]))),
    ]);
}

function averagesOf(made: BySeed): Pick<ComparedCell, "curves" | "slowestPartsMs" | "firstRun"> {
  const sketches = made.flatMap((outcome) => outcome?.sketch ?? []);
  const [first] = sketches;
  if (first === undefined) return { curves: null, slowestPartsMs: null, firstRun: null };
  const { curves, slowest: _averagedBelow, ...firstRun } = first;
  const names = Object.keys(curves) as Array<keyof Curves>;
  const tails = sketches.flatMap(({ slowest }) => slowest?.partsMs ?? []);
  const parts = LATENCY_PARTS.map((part) => [part, toThreeDigits(meanOf(tails.map((partsMs) => partsMs[part])))]);
  return {
    curves: Object.fromEntries(
      names.map((name) => [name, meanCurve(sketches.map((sketch) => sketch.curves[name]))]),
    ) as Curves,
    slowestPartsMs: tails.length === 0 ? null : Object.fromEntries(parts),
    firstRun,
  };
}

export function buildComparison(question: ComparisonSpec, outcomes: ReadonlyMap<string, RunRecord>): Comparison {
  const { grid, metric, baseline, figurePaths } = question;
  const byPath = <Value>(valueFor: (path: string) => Value): Record<string, Value> =>
    Object.fromEntries(figurePaths.map((path) => [path, valueFor(path)]));
  const measured = grid.cells.map((cell) => {
    const made = outcomesOf(cell, grid.seeds, outcomes);
    const figures = byPath((path) =>
      clampBelow(0, estimate(made.flatMap((outcome) => outcome?.run.figures[path] ?? []))),
    );
    const mean = figures[metric]?.mean ?? null;
    return { settings: cell.settings, made, figures, score: mean !== null && prefersHigher(metric) ? -mean : mean };
  });
  const groups = groupBy(measured, [baseline?.path]);
  const cells = measured.map((cell): ComparedCell => {
    const { settings, made, figures, score } = cell;
    const rivals = groups.find((group) => group.cells.includes(cell))?.cells ?? [];
    const base = rivals.find((rival) => baseline !== null && rival.settings[baseline.path] === baseline.value) ?? cell;
    return {
      settings,
      rank: score === null ? null : 1 + rivals.filter((rival) => rival.score !== null && rival.score < score).length,
      figures,
      differences: base === cell ? null : byPath((path) => differenceOf(path, made, base.made)),
      runs: made.flatMap((outcome) => outcome?.run ?? []),
      ...averagesOf(made),
    };
  });
  const { scenario } = grid.cells[0] as GridCell;
  return {
    version: RESULT_VERSION,
    status: cells.every(({ runs }) => runs.length === grid.seeds) ? "complete" : "interrupted",
    name: scenario.name,
    metric,
    baseline,
    axes: grid.axes,
    seeds: grid.seeds,
    scenario,
    notices: [...new Set(grid.cells.flatMap(({ notices }) => notices))],
    cells,
  };
}
