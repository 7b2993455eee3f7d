import { RESULT_VERSION } from "../../run/result.js";
import { type BySeed, buildComparison, recordsOf } from "../comparison.js";
import { figureOf } from "../ranking.js";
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
  if ((above === null || low > above) && (below === null || high < below)) return "holds";
  return (above !== null && high <= above) || (below !== null && low >= below) ? "does not hold" : "unclear";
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
        return [name, (run?.fidelity === "distorted" ? null : figureOf(run, figure)) ?? Number.NaN];
      });
      return evaluate(test.formula, Object.fromEntries(named));
    }).filter((value) => !Number.isNaN(value));
    seedsLeftOut += seeds - values.length;
    const measured = measure(values, test, text.onSeedsOver !== null);
    // Values with no mean, such as a recovery that never came, settle a claim only if every seed agrees.
    const range = { low: Math.min(...values), high: Math.max(...values) };
    return { setting, measured, verdict: verdictOn(measured.worst && values.length > 1 ? range : measured, bounds) };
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
