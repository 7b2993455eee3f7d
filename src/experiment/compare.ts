import { answer, type Comparison } from "./comparison.js";
import { gridsOf } from "./plan-file.js";
import type { Question } from "./question.js";
import { judgeStudy } from "./study/judge.js";
import type { Study, StudyResult } from "./study/study.js";
import { type SweepOptions, sweep } from "./sweep.js";

export async function runComparison(question: Question, options: SweepOptions): Promise<Comparison> {
  return answer(question, await sweep([question.grid], question.figurePaths, options));
}

export async function runStudy(study: Study, options: SweepOptions): Promise<StudyResult> {
  const figurePaths = [...new Set(study.experiments.flatMap(({ question }) => question.figurePaths))];
  // Claims cannot use a distorted run, so nothing is lost by making it again.
  return judgeStudy(study, await sweep(gridsOf({ study }), figurePaths, { ...options, redoesDistorted: true }));
}
