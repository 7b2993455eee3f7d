import { formatNumber } from "../base/format.js";
import { formatDuration } from "../base/units.js";
import { describeSettings } from "../experiment/grid.js";
import { estimateOver } from "../experiment/ranking.js";
import { meetsObjectives, type RunSummary } from "../experiment/run-record.js";
import { marginOf, thresholdsOf } from "../experiment/search/judged-figures.js";
import type { Search, TriedValues } from "../experiment/search/result.js";
import { CAUSE_PHRASES } from "../run/validity.js";
import { describeWorst } from "../scenario/expectations/judged-values.js";
import type { Threshold } from "../scenario/expectations/threshold.js";
import { formatMeasured } from "./measured-text.js";
import { nameOfFigure } from "./run-text.js";

const EXPECTATION_COLUMNS_MAX = 3;

/** A run of a setting, with its length as a multiple of the setting's, and whether the search took it as passing. */
export interface JudgedRun extends RunSummary {
  readonly times: number;
  readonly isMet: boolean;
  readonly model?: string | undefined;
}

/** A search of version 1, which has no `longRuns`, went by the expectations and the consistency check alone. */
export function judgedRunsOf({ runs, longRuns }: Pick<TriedValues, "runs" | "longRuns">): JudgedRun[] {
  const isMet = (run: RunSummary): boolean =>
    longRuns === undefined
      ? run.expectations.every(({ verdict }) => verdict === "met") && !run.validity.causes.includes("inconsistent")
      : meetsObjectives(run);
  return [...runs, ...(longRuns ?? [])].map((run) => ({ times: 1, ...run, isMet: isMet(run) }));
}

export const failedRunOf = (tried: TriedValues): JudgedRun | undefined =>
  judgedRunsOf(tried).find(({ isMet }) => !isMet);

export const isAnswer = ({ found }: Search, { values }: TriedValues): boolean =>
  found !== null && describeSettings(found) === describeSettings(values);

export const nameOfRun = ({ seed, times, model }: JudgedRun): string =>
  `seed ${seed}${times === 1 ? "" : ` at ${times} times the length`}${model === undefined ? "" : ` of the model "${model}"`}`;

export const expectedIn = ({ tried }: Search): string[] =>
  tried.find(({ runs }) => runs.length > 0)?.runs[0]?.expectations.map(({ expected }) => expected) ?? [];

/** Infinite if it is the worst that there can be, and null if there was nothing to measure. */
export function measuredIn({ expectations }: RunSummary, { path }: Threshold, index: number): number | null {
  const { measured = null, reason } = expectations[index] ?? {};
  return measured ?? (reason === describeWorst(path) ? Number.POSITIVE_INFINITY : null);
}

/** The figure of the run that failed, or else the one that came closest to the limit. */
function decidingFigureOf(tried: TriedValues, threshold: Threshold, index: number): string {
  const failed = failedRunOf(tried);
  const [closest] = (failed ? [failed] : judgedRunsOf(tried))
    .map((run) => measuredIn(run, threshold, index))
    .sort((first, second) => marginOf(threshold, first) - marginOf(threshold, second));
  return closest === undefined ? "" : formatMeasured(threshold, closest);
}

function remarkOnPassing(search: Search, tried: TriedValues): string {
  const answer = search.tried.find((one) => isAnswer(search, one));
  if (answer === tried) return "the answer";
  if (answer === undefined || search.goal === "over") return "";
  const isLower = search.tried.indexOf(tried) < search.tried.indexOf(answer);
  return isLower === (search.goal === "least") ? "passed over, as too close to a failure" : "";
}

function remarkOn(search: Search, tried: TriedValues, shown: readonly number[]): string {
  const failed = failedRunOf(tried);
  if (failed === undefined) return tried.invalid ?? remarkOnPassing(search, tried);
  const [cause] = failed.validity.causes;
  const hidden = failed.expectations.find(({ verdict }, index) => verdict !== "met" && !shown.includes(index));
  const why = cause ? `: the run ${CAUSE_PHRASES[cause]}` : hidden ? `: ${hidden.expected}` : "";
  return `fails on ${nameOfRun(failed)}${why}`;
}

/** The header, and a row for each setting that was tried. Of many expectations, those that failed most are shown. */
export function triedRowsOf(search: Search): string[][] {
  const { goal, ranges, metric, tried, scenario } = search;
  const [expected, thresholds] = [expectedIn(search), thresholdsOf(scenario)];
  const failuresOf = (index: number): number =>
    tried.filter((one) => failedRunOf(one)?.expectations[index]?.verdict === "failed").length;
  const shown = [...expected.keys()]
    .sort((first, second) => failuresOf(second) - failuresOf(first))
    .slice(0, EXPECTATION_COLUMNS_MAX)
    .sort((first, second) => first - second);
  const meanOfMetric = ({ runs }: TriedValues): string => {
    const { mean, worst } = estimateOver(
      runs.filter(({ model }) => model === runs[0]?.model),
      metric,
    );
    return worst ? "inf" : formatNumber(mean);
  };
  const countOf = (runs: readonly JudgedRun[]): string =>
    runs.length === 0 ? "" : `${runs.filter(({ isMet }) => isMet).length} of ${runs.length}`;
  const columns: Array<false | readonly [header: string, cellOf: (one: TriedValues) => string]> = [
    ...ranges.map(({ path }) => [path, ({ values }: TriedValues): string => String(values[path])] as const),
    tried.some(({ lengthMs }) => lengthMs) && [
      "lengthened to",
      ({ lengthMs }) => (lengthMs ? formatDuration(lengthMs) : ""),
    ],
    goal === "over" && [`mean ${nameOfFigure(metric)}`, meanOfMetric],
    ...shown.map(
      (index) =>
        [
          expected[index] as string,
          (one: TriedValues): string => decidingFigureOf(one, thresholds[index] as Threshold, index),
        ] as const,
    ),
    ["runs met", (one) => countOf(judgedRunsOf(one))],
    ["", (one) => remarkOn(search, one, shown)],
  ];
  const kept = columns.filter((column) => column !== false);
  return [kept.map(([header]) => header), ...tried.map((one) => kept.map(([, cellOf]) => cellOf(one)))];
}
