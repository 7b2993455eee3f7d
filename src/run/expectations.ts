import { applyThreshold, parseThreshold, type Threshold } from "../scenario/expectations/threshold.js";
import { keyOf, spelledOut, windowOf, windowsOf } from "../scenario/expectations/windows.js";
import type { JudgedExpectation, Result } from "./result.js";

export function judgeExpectations(result: Omit<Result, "expectations">): JudgedExpectation[] {
  const windowKeys = windowsOf(result.scenario).map(keyOf);
  const canJudge = result.status === "complete" && result.fidelity.verdict !== "distorted";
  return result.scenario.expect.map((expectation) => {
    const { that, from, to, phase } = spelledOut(expectation);
    const window = windowOf(expectation);
    let figures: unknown = result;
    if (window !== undefined) figures = result.windows[windowKeys.indexOf(keyOf(window))];
    if (phase !== undefined) figures = result.phases.find(({ name }) => name === phase);
    const { measured, isMet } = applyThreshold(parseThreshold(that) as Threshold, figures);
    const words = [that.trim(), phase && `in ${phase}`, from && `from ${from}`, to && `to ${to}`];
    const verdict = isMet ? "met" : "failed";
    return { expected: words.filter(Boolean).join(" "), measured, verdict: canJudge ? verdict : "unjudged" };
  });
}
