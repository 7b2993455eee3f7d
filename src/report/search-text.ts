import { formatExactly, formatNumber, formatShare, plural } from "../base/format.js";
import { formatDuration } from "../base/units.js";
import { describeSettings } from "../experiment/grid.js";
import type { Difference } from "../experiment/ranking.js";
import { marginOf, thresholdsOf } from "../experiment/search/judged-figures.js";
import type { Search, TriedValues } from "../experiment/search/result.js";
import type { Threshold } from "../scenario/expectations/threshold.js";
import { expectationsOf } from "../scenario/expectations/windows.js";
import { formatMeasured } from "./measured-text.js";
import { nameOfFigure } from "./run-text.js";
import { describeModels } from "./search-models-text.js";
import { failedRunOf, isAnswer, type JudgedRun, judgedRunsOf, nameOfRun } from "./search-table.js";

/** Completes a sentence whose subject is the run's setting. */
function describeFailure({ scenario }: Search, run: JudgedRun): string {
  const [flaw] = run.validity.reasons;
  const thresholds = thresholdsOf(scenario);
  // A run that is not valid meets no expectation, so only one whose own figure is beyond its limit is named.
  const index = run.expectations.findIndex(
    ({ verdict, measured }, at) => verdict !== "met" && (!flaw || marginOf(thresholds[at] as Threshold, measured) < 0),
  );
  const missed = run.expectations[index];
  if (missed === undefined) return `fails on ${nameOfRun(run)}. ${flaw}`;
  const { expected, measured, reason = "nothing to measure" } = missed;
  const figure = measured === null ? reason : formatMeasured(thresholds[index] as Threshold, measured);
  return `fails ${expected} (${figure}, on ${nameOfRun(run)}).${flaw ? ` ${flaw}` : ""}`;
}

const whyNot = (search: Search, tried: TriedValues): string =>
  tried.invalid === undefined
    ? describeFailure(search, failedRunOf(tried) as JudgedRun)
    : `is not valid: ${tried.invalid}`;

/** The failed settings that the summary names. With no answer, that is the safest. */
function namedFailuresOf(search: Search): { next?: TriedValues | undefined; counterexample?: TriedValues | undefined } {
  const { goal, found, isMonotonic } = search;
  const ordered = goal === "most" ? search.tried.toReversed() : search.tried;
  const isFailed = ({ verdict }: TriedValues): boolean => verdict === "failed";
  if (found === null) return { next: ordered.findLast(isFailed) ?? ordered.findLast(({ invalid }) => invalid) };
  if (goal === "over") return {};
  const position = ordered.findIndex((tried) => isAnswer(search, tried));
  return {
    next: ordered.slice(0, position).findLast(({ verdict }) => verdict !== "met"),
    counterexample: isMonotonic ? undefined : ordered.slice(position).find(isFailed),
  };
}

/** The runs behind the failures that the summary names. */
export function namedRunsOf(search: Search): Array<{ label: string; runs: JudgedRun[] }> {
  return [
    ...Object.values(namedFailuresOf(search)).flatMap((tried) => {
      const run = tried && failedRunOf(tried);
      return run ? { label: describeSettings(tried.values), runs: [run] } : [];
    }),
    { label: "the answer on the wall clock", runs: judgedRunsOf({ runs: search.wallClock?.runs ?? [] }) },
  ];
}

function describeNothingFound(search: Search): string[] {
  const { ranges, tried } = search;
  const within = ranges
    .map(({ path, low, high, unit }) => `${path} from ${formatExactly(low)}${unit} to ${formatExactly(high)}${unit}`)
    .join(" and ");
  const safest = namedFailuresOf(search).next;
  if (safest === undefined) return [`No run gave ${search.metric} a value, so nothing could be ranked.`];
  const safestOfAll = tried.at(search.goal === "most" ? 0 : -1) as TriedValues;
  if (search.goal !== "over" && safestOfAll.invalid !== undefined)
    return [
      `No answer was found, because the safest value, ${describeSettings(safestOfAll.values)}, ${whyNot(search, safestOfAll)}`,
    ];
  return [
    `Nothing will do: of ${plural(tried.length, "setting")} tried, no ${within} ${expectationsOf(search.scenario).length > 0 ? "meets the expectations" : "gives valid runs"}.`,
    `${describeSettings(safest.values)} ${whyNot(search, safest)}`,
  ];
}

function describeBoundary(search: Search, values: TriedValues["values"]): string[] {
  const { goal } = search;
  const { next, counterexample } = namedFailuresOf(search);
  const beyond =
    next === undefined
      ? `That is the end of the range, so the true ${goal} may be ${goal === "least" ? "lower" : "higher"}.`
      : `The next value, ${Object.values(next.values)[0]}, ${whyNot(search, next)}`;
  return [
    `The ${goal} that meets the expectations is ${describeSettings(values)}.`,
    beyond,
    counterexample
      ? `The response is not monotonic: ${describeSettings(counterexample.values)} ${whyNot(search, counterexample)} So a ${goal === "least" ? "higher" : "lower"} value is not always safe, and the search may have missed a better one.`
      : "",
  ];
}

function describeVersusWritten({ verdict, relative: { mean: change } }: Difference): string {
  if (verdict === "other invalid") return "The scenario as written has runs that are not valid.";
  const size = change === null ? "" : ` (${change > 0 ? "+" : "-"}${formatShare(Math.abs(change))})`;
  return `Against the scenario as written: ${verdict}${size}.`;
}

function describeOptimum({ metric, fresh, ranges, tried }: Search, values: TriedValues["values"]): string[] {
  const { figure, versusWritten } = fresh as NonNullable<Search["fresh"]>;
  const interval =
    figure.low === null ? "" : ` (${formatNumber(figure.low)} to ${formatNumber(figure.high)}, with 95% confidence)`;
  const amounts = tried.find((one) => describeSettings(one.values) === describeSettings(values))?.amounts ?? [];
  const atEnd = ranges.filter(({ low, high }, index) => amounts[index] === low || amounts[index] === high);
  return [
    `The best setting found for ${nameOfFigure(metric)} is ${describeSettings(values)}.`,
    `On ${plural(figure.count, "fresh seed")} it gives ${formatNumber(figure.mean)}${interval}.`,
    versusWritten ? describeVersusWritten(versusWritten) : "",
    atEnd.length > 0
      ? `The range of ${atEnd.map(({ path }) => path).join(" and ")} ends there, so a wider range may do better.`
      : "",
  ];
}

function describeAssurance({ assurance, seeds: firstSeeds, goal }: Search): string {
  if (assurance === null) return "";
  const { confidence, share, seeds, longSeeds } = assurance;
  const count = seeds ?? firstSeeds;
  const met = `The answer met the expectations on ${count} of ${plural(count, seeds !== undefined || goal === "over" ? "fresh seed" : "seed")}`;
  const bound = `With ${formatShare(confidence)} confidence, at least ${formatShare(share)} of all runs would`;
  if (seeds === undefined) return `${met}. ${bound}.`;
  if (longSeeds === undefined) return `${met}. ${bound}. A trace cannot be lengthened, so no longer run was made.`;
  if (longSeeds === seeds) return `${met}, and again on each at ten times the length. ${bound}, at either length.`;
  return `${met}. ${bound}. It also held on ${longSeeds} of ${longSeeds} at ten times the length, far within every limit.`;
}

function describeWallClock(search: Search): string {
  if (search.wallClock === null) return "";
  const runs = judgedRunsOf(search.wallClock);
  const failed = runs.filter(({ isMet }) => !isMet);
  const count = `${runs.length - failed.length} of ${plural(runs.length, "run")}`;
  return `On the wall clock it is ${search.wallClock.isConfirmed ? "" : "not "}confirmed: ${count} met the expectations.${failed[0] ? ` One ${describeFailure(search, failed[0])}` : ""}`;
}

/** Only a search of version 1 can have accepted a run that is not valid. */
export function flawOfAnswer(search: Search): string | undefined {
  return search.tried.find((one) => isAnswer(search, one))?.runs.flatMap(({ validity }) => validity.reasons)[0];
}

/** The answer and how far to trust it, for the terminal and the report. */
export function describeSearch(search: Search): string[] {
  const { status, found, goal, tried } = search;
  if (found === null)
    return status === "interrupted"
      ? [`Interrupted after ${plural(search.runs, "run")}, with no answer yet.`]
      : [...describeNothingFound(search), ...describeModels(search)];
  const lengthMs = tried.find((one) => isAnswer(search, one))?.lengthMs;
  const flaw = flawOfAnswer(search);
  return [
    ...(goal === "over" ? describeOptimum(search, found) : describeBoundary(search, found)),
    lengthMs
      ? `The answer's runs and its scenario were lengthened to ${formatDuration(lengthMs)}, to cover its faults and what follows them.`
      : "",
    ...describeModels(search),
    describeAssurance(search),
    flaw ? `Search again, because this answer rests on a run that is not valid. ${flaw}` : "",
    describeWallClock(search),
  ].filter(Boolean);
}
