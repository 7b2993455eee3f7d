import type { Result } from "../controller/result.js";
import type { Span } from "../metrics/spans.js";
import type { Expectation, Scenario } from "../scenario/schema/scenario.js";
import { toMs } from "../scenario/units.js";
import { applyThreshold, parseThreshold, type Threshold } from "./threshold.js";

export interface JudgedExpectation {
  /** As the scenario has it, with its window or phase in words. */
  readonly expected: string;
  readonly measured: number | null;
  /** `unjudged` if the run was distorted or did not complete, so that its figures prove nothing either way. */
  readonly verdict: "met" | "failed" | "unjudged";
}

export function spelledOut(expectation: Expectation): Exclude<Expectation, string> {
  return typeof expectation === "string" ? { that: expectation } : expectation;
}

/** Undefined for one on the whole run or on a phase. */
export function windowOf(expectation: Expectation): Span | undefined {
  const { from, to } = spelledOut(expectation);
  if (from === undefined && to === undefined) return undefined;
  return { startMs: toMs(from ?? "0s"), endMs: to === undefined ? Number.POSITIVE_INFINITY : toMs(to) };
}

const keyOf = ({ startMs, endMs }: Span): string => `${startMs} ${endMs}`;

/** Each window once, in the order of `windows` in a result. */
export function windowsOf({ expect }: Pick<Scenario, "expect">): Span[] {
  const windows = expect.flatMap((expectation) => windowOf(expectation) ?? []);
  return [...new Map(windows.map((window) => [keyOf(window), window])).values()];
}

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
