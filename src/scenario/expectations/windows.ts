import type { Path } from "../../base/json-path.js";
import { toMs } from "../../base/units.js";
import type { Span } from "../../metrics/spans.js";
import type { Expectation } from "../schema/expectations.js";
import type { Scenario } from "../schema/scenario.js";

/** An expectation in its long form, with the group of clients that it is about, if any, and where it was written. */
export type ScopedExpectation = Exclude<Expectation, string> & {
  readonly group: string | undefined;
  readonly path: Path;
};

export interface Window extends Span {
  readonly group: string | undefined;
}

type Expecting = Pick<Scenario, "expect" | "clients" | "phases">;

/** The scenario's own, and then each group's. */
export function expectationsOf({ expect, clients }: Expecting): ScopedExpectation[] {
  const scoped = (list: readonly Expectation[], group: string | undefined, parent: Path): ScopedExpectation[] =>
    list.map((one, index) => ({
      ...(typeof one === "string" ? { that: one } : one),
      group,
      path: [...parent, "expect", index],
    }));
  const groups = Object.entries(clients.groups ?? {});
  return [
    ...scoped(expect, undefined, []),
    ...groups.flatMap(([name, group]) => scoped(group.expect ?? [], name, ["clients", "groups", name])),
  ];
}

/** Undefined if the result has the expectation's figures anyway: for the whole run, a group, or all clients in a phase. */
export function windowOf({ from, to, phase, group }: ScopedExpectation, { phases }: Expecting): Window | undefined {
  const position = group === undefined ? -1 : phases.findIndex(({ name }) => name === phase);
  const [start, end] = position < 0 ? [from, to] : [phases[position]?.at, phases[position + 1]?.at];
  if (start === undefined && end === undefined) return undefined;
  return { startMs: toMs(start ?? "0s"), endMs: end === undefined ? Number.POSITIVE_INFINITY : toMs(end), group };
}

export const keyOf = ({ startMs, endMs, group }: Window): string => `${startMs} ${endMs} ${group ?? ""}`;

/** The distinct time windows of the expectations, in the order of a result's `windows`. */
export function windowsOf(scenario: Expecting): Window[] {
  const windows = expectationsOf(scenario).flatMap((expectation) => windowOf(expectation, scenario) ?? []);
  return [...new Map(windows.map((window) => [keyOf(window), window])).values()];
}
