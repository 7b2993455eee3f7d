import { toMs } from "../../base/units.js";
import type { Span } from "../../metrics/spans.js";
import type { Expectation, Scenario } from "../schema/scenario.js";

export function expandExpectation(expectation: Expectation): Exclude<Expectation, string> {
  return typeof expectation === "string" ? { that: expectation } : expectation;
}

/** Returns undefined for an expectation on the whole run or on a phase. */
export function windowOf(expectation: Expectation): Span | undefined {
  const { from, to } = expandExpectation(expectation);
  if (from === undefined && to === undefined) return undefined;
  return { startMs: toMs(from ?? "0s"), endMs: to === undefined ? Number.POSITIVE_INFINITY : toMs(to) };
}

export const keyOf = ({ startMs, endMs }: Span): string => `${startMs} ${endMs}`;

/** The distinct time windows of the expectations, in the order of a result's `windows`. */
export function windowsOf({ expect }: Pick<Scenario, "expect">): Span[] {
  const windows = expect.flatMap((expectation) => windowOf(expectation) ?? []);
  return [...new Map(windows.map((window) => [keyOf(window), window])).values()];
}
