import { z } from "zod";
import { toThreeDigits } from "../metrics/merged-histogram.js";
import { breakdownSchema, type CurvePoint, resultSchema, savedScenarioSchema } from "../metrics/result-schema.js";
import { LATENCY_PARTS } from "../metrics/tail.js";
import { RESULT_VERSION, type Result } from "../run/result.js";
import type { Scenario } from "../scenario/schema/scenario.js";
import { type ComparisonSpec, comparisonSpecSchema, prefersHigher } from "./comparison-spec.js";
import { type GridCell, gridSchema, plannedRunsOf, type Settings } from "./grid.js";
import { type RunRecord, runDetailSchema, runSummarySchema } from "./run-record.js";
import { clampBelow, estimate, estimateSchema, mapEstimate, meanOf } from "./statistics.js";

/** A cell's figure minus its baseline's, taken seed by seed. */
const differenceSchema = estimateSchema.extend({
  /** The difference as a share of the baseline's mean. */
  relative: estimateSchema,
  verdict: z.enum(["better", "worse", "no clear difference"]),
});

const comparedCellSchema = z.object({
  settings: z.record(z.string(), z.string()),
  /** Counted from 1, among the cells that differ only on the ranked axis. Null if the cell has no figure. */
  rank: z.number().nullable(),
  figures: z.record(z.string(), estimateSchema),
  /** Null for a baseline. */
  differences: z.record(z.string(), differenceSchema).nullable(),
  runs: z.array(runSummarySchema),
  /** These two are means over the seeds. */
  curves: resultSchema.shape.curves.nullable(),
  slowestPartsMs: breakdownSchema.shape.partsMs.nullable(),
  firstRun: runDetailSchema.nullable(),
});

/** The contents of `comparison.json`, which docs/reference/comparing.md describes. It changes as `resultSchema` does. */
export const comparisonSchema = z.object({
  version: resultSchema.shape.version,
  status: z.enum(["complete", "interrupted"]),
  name: z.string(),
  ...comparisonSpecSchema.pick({ metric: true, baseline: true }).shape,
  ...gridSchema.pick({ axes: true, seeds: true }).shape,
  /** The first cell's scenario. */
  scenario: savedScenarioSchema as z.ZodType<Scenario>,
  notices: z.array(z.string()),
  /** In the grid's order. */
  cells: z.array(comparedCellSchema),
});

type Curves = Result["curves"];
type Difference = z.output<typeof differenceSchema>;
export type ComparedCell = z.output<typeof comparedCellSchema>;
export type Comparison = z.output<typeof comparisonSchema>;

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
  const rankOf = ({ rank }: ComparedCell): number => rank ?? cells.length + 1;
  const groups = groupBy(cells, [baseline?.path]);
  for (const group of groups) group.cells.sort((first, second) => rankOf(first) - rankOf(second));
  return groups;
}

/** One entry for each seed, undefined where the run was not made. */
export type BySeed = ReadonlyArray<RunRecord | undefined>;

export function recordsOf(cell: GridCell, seeds: number, records: ReadonlyMap<string, RunRecord>): BySeed {
  return plannedRunsOf(cell, seeds).map(({ id }) => records.get(id));
}

function differenceOf(path: string, own: BySeed, baseline: BySeed): Difference {
  const pairs = own.flatMap((record, seedIndex) => {
    const [value, base] = [record?.run.figures[path], baseline[seedIndex]?.run.figures[path]];
    return typeof value === "number" && typeof base === "number" ? [{ value, base }] : [];
  });
  const difference = estimate(pairs.map(({ value, base }) => value - base));
  const scale = meanOf(pairs.map(({ base }) => base));
  const relative = scale > 0 ? mapEstimate(difference, (value) => Math.max(-1, value / scale)) : estimate([]);
  const { low, high } = difference;
  if (low === null || high === null || (low <= 0 && high >= 0)) {
    return { ...difference, relative, verdict: "no clear difference" };
  }
  return { ...difference, relative, verdict: low > 0 === prefersHigher(path) ? "better" : "worse" };
}

/** The mean curve is as long as the shortest of the curves. */
function meanCurve(curves: ReadonlyArray<readonly CurvePoint[]>): CurvePoint[] {
  const length = Math.min(...curves.map((curve) => curve.length));
  const meanAt = (point: number): number => meanOf(curves.map((curve) => (curve[point] as CurvePoint)[1]));
  return (curves[0] ?? []).slice(0, length).map(([percentile], point) => [percentile, toThreeDigits(meanAt(point))]);
}

function averagesOf(bySeed: BySeed): Pick<ComparedCell, "curves" | "slowestPartsMs" | "firstRun"> {
  const charted = bySeed.flatMap((record) => record?.chartData ?? []);
  const [first] = charted;
  if (first === undefined) return { curves: null, slowestPartsMs: null, firstRun: null };
  const { curves, slowest: _averagedBelow, ...firstRun } = first;
  const names = Object.keys(curves) as Array<keyof Curves>;
  const tails = charted.flatMap(({ slowest }) => slowest?.partsMs ?? []);
  const parts = LATENCY_PARTS.flatMap((part) => {
    // Runs that were saved before a part was added do not have it.
    const values = tails.flatMap((partsMs) => partsMs[part] ?? []);
    return values.length < tails.length ? [] : [[part, toThreeDigits(meanOf(values))]];
  });
  return {
    curves: Object.fromEntries(
      names.map((name) => [name, meanCurve(charted.map((data) => data.curves[name]))]),
    ) as Curves,
    slowestPartsMs: tails.length === 0 ? null : Object.fromEntries(parts),
    firstRun,
  };
}

export function buildComparison(spec: ComparisonSpec, records: ReadonlyMap<string, RunRecord>): Comparison {
  const { grid, metric, baseline, figurePaths } = spec;
  const byPath = <Value>(valueFor: (path: string) => Value): Record<string, Value> =>
    Object.fromEntries(figurePaths.map((path) => [path, valueFor(path)]));
  const measured = grid.cells.map((cell) => {
    const bySeed = recordsOf(cell, grid.seeds, records);
    const figures = byPath((path) =>
      clampBelow(0, estimate(bySeed.flatMap((record) => record?.run.figures[path] ?? []))),
    );
    const mean = figures[metric]?.mean ?? null;
    return { settings: cell.settings, bySeed, figures, score: mean !== null && prefersHigher(metric) ? -mean : mean };
  });
  const groups = groupBy(measured, [baseline?.path]);
  const cells = measured.map((cell): ComparedCell => {
    const { settings, bySeed, figures, score } = cell;
    const peers = groups.find((group) => group.cells.includes(cell))?.cells ?? [];
    const base = peers.find((peer) => baseline !== null && peer.settings[baseline.path] === baseline.value) ?? cell;
    return {
      settings,
      rank: score === null ? null : 1 + peers.filter((peer) => peer.score !== null && peer.score < score).length,
      figures,
      differences: base === cell ? null : byPath((path) => differenceOf(path, bySeed, base.bySeed)),
      runs: bySeed.flatMap((record) => record?.run ?? []),
      ...averagesOf(bySeed),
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
