import { buildComparison, type Comparison } from "./comparison.js";
import type { ComparisonSpec } from "./comparison-spec.js";
import { gridsOf } from "./plan-file.js";
import { evaluateStudy } from "./study/evaluate.js";
import type { Study, StudyResult } from "./study/study.js";
import { type SweepOptions, sweep } from "./sweep.js";

export async function runComparison(spec: ComparisonSpec, options: SweepOptions): Promise<Comparison> {
  return buildComparison(spec, await sweep([spec.grid], spec.figurePaths, options));
}

export async function runStudy(study: Study, options: SweepOptions): Promise<StudyResult> {
  const figurePaths = [...new Set(study.experiments.flatMap(({ question }) => question.figurePaths))];
  // Claims cannot use a distorted run, so nothing is lost by making it again.
  return evaluateStudy(study, await sweep(gridsOf({ study }), figurePaths, { ...options, redoesDistorted: true }));
}
