import { plural } from "../../base/format.js";
import { meanOf, tailOfT, varianceOf } from "../../base/statistics.js";
import { toThreeDigits } from "../../metrics/merged-histogram.js";
import { isLatency } from "../../scenario/expectations/result-fields.js";
import { prefersHigher } from "../comparison-spec.js";
import { compareNumbers, failedShareOf, type Pair, ranksOf } from "../ranking.js";
import { figureOf, type SavedRun } from "../run-record.js";
import { clampBelow, estimate } from "../statistics.js";
import type { ExpectedFigure } from "./expected-figures.js";
import { type Change, FAILED_SHARE } from "./schema.js";

/** A figure that is worse by this factor does not pass merely because its seeds are too few or too noisy. */
const DOUBTFUL_FACTOR = 1.5;

/** A change whose verdict may still depend on how many others are tested. */
export interface MeasuredChange extends Omit<Change, "settings"> {
  /** The probability that chance alone makes a figure look at least this much worse. Absent if the verdict is final. */
  readonly pValue?: number;
}

/**
 * Pairs runs of the same seed. If those are no more than half of the pairs that could be made, the other runs are
 * paired in order, which is as fair a test but a less sensitive one.
 */
export function pairRuns(now: readonly SavedRun[], before: readonly SavedRun[]): Array<Pair<SavedRun>> {
  const bySeed = new Map(before.map((run) => [run.seed, run]));
  const same = now.flatMap((run): Array<Pair<SavedRun>> => {
    const other = bySeed.get(run.seed);
    bySeed.delete(run.seed);
    return other === undefined ? [] : [[run, other]];
  });
  if (same.length > Math.min(now.length, before.length) / 2) return same;
  const spare = [...bySeed.values()];
  const unpaired = now.filter((run) => !same.some(([own]) => own === run)).slice(0, spare.length);
  return [...same, ...unpaired.map((run, index): Pair<SavedRun> => [run, spare[index] as SavedRun])];
}

/** Tailrace 0.1.0 saved no `worst`. Its latencies were rounded, and had a value even where failed requests decide them. */
function onEqualTerms([now, before]: Pair<SavedRun>, path: string): Pair<SavedRun> {
  if (before.worst !== undefined || !isLatency(path)) return [now, before];
  const digits = /\.p(\d+)$/.exec(path)?.[1];
  const isDecided = failedShareOf(before) > (digits === undefined ? 0 : 1 - Number(`0.${digits}`));
  const value = now.figures[path] ?? null;
  return [
    { ...now, figures: { ...now.figures, [path]: value && toThreeDigits(value) } },
    { ...before, worst: isDecided ? [path] : [] },
  ];
}

/** Figures vary in proportion to their size, so their logarithms are compared. Half the least value stands in for 0. */
function gapsOf(pairs: readonly Pair[]): number[] {
  const values = pairs.flat();
  if (values.some((value) => value < 0)) return pairs.map(([now, before]) => now - before);
  const floor = Math.min(Number.MAX_VALUE, ...values.filter((value) => value > 0)) / 2;
  return pairs.map(([now, before]) => Math.log((now || floor) / (before || floor)));
}

/** Compares one figure of a cell's valid runs. `expected` is given for the figure of an expectation. */
export function measureChange(
  figure: string,
  now: readonly SavedRun[],
  before: readonly SavedRun[],
  expected?: Pick<ExpectedFigure, "prefersHigher" | "unit">,
): MeasuredChange {
  const isHigherBetter = expected?.prefersHigher ?? prefersHigher(figure);
  // A share of a few slow or failed requests often doubles by chance.
  const mayBeRare = figure === FAILED_SHARE || (expected !== undefined && !isLatency(figure.split(" ")[0] as string));
  const read = (run: SavedRun): number | undefined =>
    figure === FAILED_SHARE ? failedShareOf(run) : figureOf(run, figure);
  const usable = (runs: readonly SavedRun[]): SavedRun[] =>
    runs.filter((run) => run.validity.valid && read(run) !== undefined);
  const runs = pairRuns(usable(now), usable(before)).map((pair) => onEqualTerms(pair, figure));
  const pairs = runs.map(([own, other]) => [read(own), read(other)] as Pair);
  const isBounded = pairs.flat().every(Number.isFinite);
  const [own, other] = [0, 1].map((side) => clampBelow(0, estimate(pairs.map((pair) => pair[side] as number)))) as [
    Change["now"],
    Change["before"],
  ];
  const relative = isBounded && pairs.length > 0 ? compareNumbers(pairs, false).relative : estimate([]);
  const sized = {
    figure,
    ...(expected && { prefersHigher: isHigherBetter, unit: expected.unit }),
    before: other,
    now: own,
    relative,
  };
  if (pairs.length === 0) {
    const reason = `No valid run ${usable(now).length === 0 ? "of this" : "of the saved"} comparison has this figure.`;
    return { ...sized, verdict: "unjudged", reason };
  }

  // A positive gap is a change for the worse.
  const gaps = isBounded
    ? gapsOf(pairs).map((gap) => (isHigherBetter ? -gap : gap))
    : ranksOf(runs, figure).map(([first, second]) => first - second);
  if (gaps.every((gap) => gap === 0)) return { ...sized, verdict: "unchanged" };
  const change = { ...sized, seed: (runs[gaps.indexOf(Math.max(...gaps))] as Pair<SavedRun>)[0].seed };
  // On another seed, a single unbounded figure may be a rare event that the saved seeds happened to miss.
  const isSameSeeds = runs.every(([first, second]) => first.seed === second.seed);
  if (!other.worst && (own.worst ?? 0) > (isSameSeeds ? 0 : pairs.length / 2))
    return { ...change, verdict: "worse", reason: `It is now unbounded on ${plural(own.worst ?? 0, "seed")}.` };
  if (pairs.length === 1)
    return {
      ...change,
      verdict: "unjudged",
      reason: "One pair of runs cannot tell a change from chance. Use more seeds.",
    };

  const t = meanOf(gaps) / Math.sqrt(varianceOf(gaps) / gaps.length);
  const isLarge = isBounded
    ? !mayBeRare && pairs.flat().every((value) => value > 0) && meanOf(gaps) > Math.log(DOUBTFUL_FACTOR)
    : (own.worst ?? 0) > (other.worst ?? 0);
  const unclear = isLarge
    ? ({ verdict: "unjudged", reason: "It looks much worse, but these seeds cannot show that. Use more." } as const)
    : ({ verdict: "no clear change" } as const);
  return { ...change, ...unclear, pValue: tailOfT(t, gaps.length - 1) };
}
