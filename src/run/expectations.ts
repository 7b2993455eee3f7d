import { describeWorst } from "../scenario/expectations/judged-values.js";
import { isLatency } from "../scenario/expectations/result-fields.js";
import { applyThreshold, parseThreshold, type Threshold } from "../scenario/expectations/threshold.js";
import { expectationsOf, keyOf, windowOf, windowsOf } from "../scenario/expectations/windows.js";
import type { Result } from "./result.js";

export function evaluateExpectations(result: Omit<Result, "expectations">): Result["expectations"] {
  const windowKeys = windowsOf(result.scenario).map(keyOf);
  const isTrustworthy = result.status === "complete" && result.fidelity.verdict !== "distorted";
  return expectationsOf(result.scenario).map((expectation) => {
    const { that, from, to, phase, group } = expectation;
    const window = windowOf(expectation, result.scenario);
    let figures: unknown = group === undefined ? result : result.groups?.[group];
    if (window !== undefined) figures = result.windows[windowKeys.indexOf(keyOf(window))];
    else if (phase !== undefined) figures = result.phases.find(({ name }) => name === phase);
    const threshold = parseThreshold(that) as Threshold;
    const { measured, isMet } = applyThreshold(threshold, figures);
    const isOnLatency = [threshold.path, threshold.divisorPath ?? ""].some(isLatency);
    const isUnstable = isOnLatency && Boolean(result.instability);
    const isWorst = measured === Number.POSITIVE_INFINITY;
    const reason = isWorst ? describeWorst(threshold.path) : isUnstable && "the run is unstable";
    const parts = [
      that.trim(),
      group && `for ${group}`,
      phase && `in ${phase}`,
      from && `from ${from}`,
      to && `to ${to}`,
    ];
    const verdict = isMet && !isUnstable ? "met" : "failed";
    return {
      expected: parts.filter(Boolean).join(" "),
      measured: isWorst ? null : measured,
      ...(reason && { reason }),
      verdict: isTrustworthy ? verdict : "unjudged",
    };
  });
}
