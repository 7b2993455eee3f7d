import { RESULT_VERSION } from "../../run/result.js";
import { type BySeed, buildComparison, recordsOf } from "../comparison.js";
import type { RunRecord } from "../run-record.js";
import { type Estimate, estimate, estimateProportion } from "../statistics.js";
import { evaluate, type Inequality, isRatio } from "./formula.js";
import type { Claim, ClaimResult, Study, StudyResult, Term, Verdict } from "./study.js";

/** A claim holds if the whole interval is within its bounds, and does not if none of it is. */
export function verdictOn(
  { low, high }: Pick<Estimate, "low" | "high">,
  { above, below }: Pick<Inequality, "above" | "below">,
): Verdict {
  if (low === null || high === null) return "unclear";
  const [least, most] = [above ?? Number.NEGATIVE_INFINITY, below ?? Number.POSITIVE_INFINITY];
  if (low > least && high < most) return "holds";
  return high <= least || low >= most ? "does not hold" : "unclear";
}

function measure(values: readonly number[], test: Inequality, countsSeeds: boolean): Estimate {
  if (countsSeeds) {
    const passing = values.filter((value) => verdictOn({ low: value, high: value }, test) === "holds");
    return estimateProportion(passing.length, values.length);
  }
  const isGeometric = isRatio(test.formula) && values.every((value) => value > 0);
  return isGeometric ? estimate(values.map(Math.log), Math.exp) : estimate(values);
}

function evaluateClaim({ test, parts: planned, ...text }: Claim, runsOf: (term: Term) => BySeed): ClaimResult {
  const bounds =
    text.onSeedsOver === null ? { above: test.above, below: test.below } : { above: text.onSeedsOver, below: null };
  let seedsLeftOut = 0;
  const parts = planned.map(({ setting, terms }) => {
    const columns = Object.entries(terms).map(([name, term]) => ({ name, figure: term.figure, bySeed: runsOf(term) }));
    const seeds = Math.min(...columns.map(({ bySeed }) => bySeed.length));
    const values = Array.from({ length: seeds }, (_, seedIndex) => {
      const named = columns.map(({ name, figure, bySeed }) => {
        const run = bySeed[seedIndex]?.run;
        return [name, (run?.fidelity === "distorted" ? null : run?.figures[figure]) ?? Number.NaN];
      });
      return evaluate(test.formula, Object.fromEntries(named));
    }).filter(Number.isFinite);
    seedsLeftOut += seeds - values.length;
    const measured = measure(values, test, text.onSeedsOver !== null);
    return { setting, measured, verdict: verdictOn(measured, bounds) };
  });
  const verdict = (["does not hold", "unclear"] as const).find((worst) => parts.some((part) => part.verdict === worst));
  return { ...text, ...bounds, verdict: verdict ?? "holds", parts, seedsLeftOut };
}

export function evaluateStudy(study: Study, records: ReadonlyMap<string, RunRecord>): StudyResult {
  const { claims, experiments: planned, ...heading } = study;
  const runs = planned.map(({ question: { grid } }) => grid.cells.map((cell) => recordsOf(cell, grid.seeds, records)));
  const experiments = planned.map(({ question, ...own }) => ({
    ...own,
    comparison: buildComparison(question, records),
  }));
  return {
    version: RESULT_VERSION,
    status: experiments.every(({ comparison }) => comparison.status === "complete") ? "complete" : "interrupted",
    ...heading,
    claims: claims.map((claim) => evaluateClaim(claim, ({ experiment, cell }) => runs[experiment]?.[cell] ?? [])),
    experiments,
  };
}
