import { toMs } from "../base/units.js";
import type { Result } from "../run/result.js";
import { type Threshold, thresholdIn } from "../scenario/expectations/threshold.js";
import { expectationsOf } from "../scenario/expectations/windows.js";
import { wordsForJudged } from "./chart-names.js";
import { type Chart, colourOf, type Mark, swatch } from "./charts/frame.js";
import type { Limit } from "./charts/limits.js";
import { rowChart } from "./charts/row-charts.js";
import { html } from "./markup.js";
import { describeLimit, formatMeasured } from "./measured-text.js";
import { TIME_AXIS } from "./run-charts.js";

// Where a run's expectations fall on its charts.

/** More would hide the data. Those that were not met come first. */
const LIMITS_MAX = 6;
const WINDOWS_MAX = 24;
/** Positions in the palette: blue, vermilion and grey. */
const VERDICT_STYLES = { met: 0, failed: 1, unjudged: 7 };
const PERCENTILES: Readonly<Record<string, number>> = { p50: 50, p95: 95, p99: 99, p999: 99.9 };

/** An expectation of a result, with whose requests it judged and when. Times are in seconds. */
type Placed = Result["expectations"][number] & {
  readonly threshold: Threshold;
  readonly group: string | undefined;
  readonly window: { readonly from: number; readonly to: number } | undefined;
};

const endOf = ({ scenario, measuredMs }: Result): number => (toMs(scenario.warmup) + measuredMs) / 1000;

export function unmetFirst<One extends Result["expectations"][number]>(expectations: readonly One[]): One[] {
  return ["failed", "unjudged", "met"].flatMap((kind) => expectations.filter(({ verdict }) => verdict === kind));
}

function placedOf(result: Result): Placed[] {
  const written = result.expectations.length === 0 ? [] : expectationsOf(result.scenario);
  const placed = result.expectations.flatMap((expectation, index) => {
    const threshold = thresholdIn(expectation.expected);
    if (threshold === undefined) return [];
    const { from, to, phase, group } = written[index] ?? {};
    const [, namedGroup, path = threshold.path] = /^groups\.([^.*]+)\.(.+)$/.exec(threshold.path) ?? [];
    const divisorPath = threshold.divisorPath?.replace(`groups.${namedGroup}.`, "");
    const { fromMs = toMs(from ?? "0s"), toMs: endMs = to === undefined ? Number.POSITIVE_INFINITY : toMs(to) } =
      result.phases.find(({ name }) => name === phase) ?? {};
    const window = { from: Math.min(fromMs / 1000, endOf(result)), to: Math.min(endMs / 1000, endOf(result)) };
    return {
      ...expectation,
      threshold: { ...threshold, path, divisorPath },
      group: group ?? namedGroup,
      window: (from ?? to ?? phase) === undefined ? undefined : window,
    };
  });
  return unmetFirst(placed);
}

/** The limit on the share of requests that fail, in percent, if that is what the threshold sets. */
function failedPercentOf({ path, divisorPath, limit }: Threshold): number | undefined {
  const isShare = divisorPath === "requests.issued";
  if (path === "requests.failed" && (isShare || limit === 0)) return 100 * limit;
  return path === "requests.ok" && isShare ? 100 * (1 - limit) : undefined;
}

function limitOf({ threshold, verdict, group, window }: Placed, y: number, figure = ""): Limit {
  const words = [group, figure, describeLimit(threshold)].filter(Boolean).join(" ");
  return { y, label: `${words}: ${verdict}`, isFailed: verdict === "failed", ...window };
}

type Limits = Record<"throughput" | "p99" | "failures", Limit[]>;

/** For the charts over time: of the whole run, or else of these groups. */
export function limitsOverTime(result: Result, groups?: readonly string[]): Limits {
  const own = placedOf(result).filter(({ group }) => (group === undefined ? !groups : groups?.includes(group)));
  const on = (path: string): Limit[] =>
    own
      .filter(({ threshold }) => threshold.path === path && threshold.divisorPath === undefined)
      .map((one) => limitOf(one, one.threshold.limit));
  const failures = own.flatMap((one) => {
    const percent = failedPercentOf(one.threshold);
    return percent === undefined
      ? []
      : limitOf(one, percent, one.threshold.path === "requests.ok" ? "successes" : "failures");
  });
  return {
    throughput: on("throughput").slice(0, LIMITS_MAX),
    p99: on("latencyMs.p99").slice(0, LIMITS_MAX),
    failures: failures.slice(0, LIMITS_MAX),
  };
}

/** For the whole run's latency by percentile. */
export function limitsByPercentile(result: Result): Limit[] {
  const limits = placedOf(result).flatMap((one) => {
    const { path, divisorPath, limit } = one.threshold;
    const at = PERCENTILES[/^latencyMs\.(p\d+)$/.exec(path)?.[1] ?? ""];
    if (at === undefined || (divisorPath ?? one.group ?? one.window) !== undefined) return [];
    return { ...limitOf(one, limit, `p${at}`), from: at, to: at };
  });
  return limits.slice(0, LIMITS_MAX);
}

/** A label that is cut short would lose its limit. */
const shortWordsFor = (threshold: Threshold): string =>
  wordsForJudged(threshold).replace(/ requests \/ issued requests$/, "");

/** A bar for each expectation, over the time that it covers. There is no chart if all cover the whole run. */
export function windowsChart(result: Result, marks: readonly Mark[], subtitle: string): Chart | false {
  const all = placedOf(result);
  if (all.every(({ window }) => window === undefined)) return false;
  const wholeRun = { from: toMs(result.scenario.warmup) / 1000, to: endOf(result) };
  const rows = all.slice(0, WINDOWS_MAX).map(({ group, measured, threshold, verdict, window = wholeRun }) => ({
    label: `${group === undefined ? "" : `${group}: `}${shortWordsFor(threshold)} ${describeLimit(threshold)}`,
    note: measured === null ? verdict : `${formatMeasured(threshold, measured)}, ${verdict}`,
    verdict,
    ...window,
  }));
  return rowChart(
    { title: "The time that each expectation covers", subtitle, x: TIME_AXIS, rows, marks },
    Object.entries(VERDICT_STYLES).flatMap(([verdict, style]) =>
      rows.some((row) => row.verdict === verdict) ? swatch(verdict, colourOf(style)) : [],
    ),
    () => [0, wholeRun.to],
    ({ from, to, verdict }, x, middle) =>
      html`<rect x="${x(from)}" y="${middle - 6}" width="${Math.max(1.5, x(to) - x(from))}" height="12" fill="${colourOf(VERDICT_STYLES[verdict])}"/>`,
  );
}
