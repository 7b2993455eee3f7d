import type { RunSummary } from "../../experiment/run-record.js";
import { isInconsistent } from "../../run/consistency/consistency.js";

export const EXIT = { done: 0, failed: 1, badInput: 2, unjudged: 3, interrupted: 130 } as const;

/** The exit code for one run or many. An interruption outranks a failure, which outranks an unjudged expectation. */
export function exitCodeOf(runs: ReadonlyArray<Pick<RunSummary, "status" | "expectations" | "consistency">>): number {
  const verdicts = runs.flatMap(({ expectations }) => expectations.map(({ verdict }) => verdict));
  if (runs.some(({ status }) => status === "interrupted")) return EXIT.interrupted;
  if (runs.some(({ status }) => status === "broken" || status === "overloaded") || verdicts.includes("failed"))
    return EXIT.failed;
  if (runs.some(({ consistency }) => isInconsistent(consistency))) return EXIT.failed;
  return verdicts.includes("unjudged") ? EXIT.unjudged : EXIT.done;
}
