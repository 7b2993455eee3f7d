import { InputError, quote, suggestAmong } from "../base/problems.js";
import { parseYaml } from "../scenario/document.js";
import { entryNamesOf } from "../scenario/expectations/check.js";
import { RESULT_FIELDS, validatePath } from "../scenario/expectations/result-fields.js";
import { type Grid, labelOf } from "./grid.js";

const POLICY_PATH = "clients.policy";
export const DEFAULT_METRIC = "latencyMs.p99";
const USUAL_FIGURES = [
  ...["mean", "p50", "p95", "p99", "p999"].map((figure) => `latencyMs.${figure}`),
  "throughput",
  ...["issued", "ok"].map((count) => `requests.${count}`),
];

/** What a grid is to answer: which value of one axis is best, in each combination of the others. */
export interface ComparisonSpec {
  readonly grid: Grid;
  /** The figure that ranks them. */
  readonly metric: string;
  /** The axis whose values are ranked, and the value that the others are set against. Null if nothing varies. */
  readonly baseline: { readonly path: string; readonly value: string } | null;
  readonly figurePaths: readonly string[];
}

export function prefersHigher(path: string): boolean {
  return /(^|\.)(throughput|ok|served|hits)$/.test(path);
}

export function validateFigure(path: string, { cells }: Grid): string | undefined {
  if (path.includes("*")) return "must be one number, so it cannot have a * in it.";
  return cells.map(({ scenario }) => validatePath(path, RESULT_FIELDS, entryNamesOf(scenario))).find(Boolean);
}

/** The policy if that varies, or else the first axis. */
export function defaultRankedAxisOf({ axes }: Grid): Grid["axes"][number] | undefined {
  return axes.find(({ path }) => path === POLICY_PATH) ?? axes[0];
}

/** `baseline` is a value, or `PATH=VALUE`. */
export function specifyComparison(grid: Grid, metric = DEFAULT_METRIC, baseline?: string): ComparisonSpec {
  const fault = validateFigure(metric, grid);
  if (fault !== undefined) throw new InputError([{ where: `--metric ${metric}`, message: fault }]);
  const subject = defaultRankedAxisOf(grid);
  const usual = subject === undefined ? null : { path: subject.path, value: subject.values[0] as string };
  const figurePaths = [...new Set([metric, ...USUAL_FIGURES])];
  return { grid, metric, baseline: baseline === undefined ? usual : findBaseline(grid, baseline), figurePaths };
}

function findBaseline(grid: Grid, written: string): ComparisonSpec["baseline"] {
  const where = `--baseline ${written}`;
  const named = grid.axes.find(({ path }) => written.startsWith(`${path}=`));
  const text = named === undefined ? written : written.slice(named.path.length + 1);
  const candidates = named === undefined ? [defaultRankedAxisOf(grid) ?? [], grid.axes].flat() : [named];
  const isLabel = candidates.some(({ values }) => values.includes(text));
  const value = isLabel ? text : labelOf(parseYaml(text, () => where).value);
  const axis = candidates.find(({ values }) => values.includes(value));
  if (axis !== undefined) return { path: axis.path, value };
  const known = [...new Set(candidates.flatMap(({ values }) => values))];
  throw new InputError([
    { where, message: `${quote(value)} is not among the varied values. ${suggestAmong(value, known)}` },
  ]);
}
