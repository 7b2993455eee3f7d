import { type Problem, quote, suggestAmong } from "../../base/problems.js";
import { formatDuration } from "../../base/units.js";
import { nameOf } from "../../model/cluster/names.js";
import type { ScenarioDocument } from "../document.js";
import type { Expectation, Scenario } from "../schema/scenario.js";
import { type EntryNames, RESULT_FIELDS, SPAN_FIELDS, validatePath } from "./result-fields.js";
import { parseThreshold } from "./threshold.js";
import { expandExpectation, windowOf, windowsOf } from "./windows.js";

export function entryNamesOf(scenario: Scenario): EntryNames {
  const servers = Array.from({ length: scenario.servers.count }, (_, server) => nameOf(scenario, server));
  return { servers, phases: scenario.phases.map(({ name }) => name), windows: windowsOf(scenario).map(() => "") };
}

/** Finds expectations that no run could meet. `endMs` is null if the run's length is not known in advance. */
export function checkExpectations(document: ScenarioDocument, scenario: Scenario, endMs: number | null): Problem[] {
  const names = entryNamesOf(scenario);
  return scenario.expect.flatMap((expectation, index) => {
    const message = validateScope(expectation, names.phases ?? [], endMs) ?? validateThreshold(expectation, names);
    return message === undefined ? [] : [document.problem(["expect", index], message)];
  });
}

function validateScope(expectation: Expectation, phases: readonly string[], endMs: number | null): string | undefined {
  const { phase } = expandExpectation(expectation);
  const window = windowOf(expectation);
  if (phase !== undefined && window !== undefined) return "has both a phase and a time window. Keep one of them.";
  if (phase !== undefined && !phases.includes(phase)) {
    return `the run has no phase ${quote(phase)}. ${phases.length === 0 ? "Add it to phases." : suggestAmong(phase, phases)}`;
  }
  if (window === undefined) return undefined;
  if (window.startMs >= window.endMs) return "its window is empty. Make `to` later than `from`.";
  if (endMs === null || window.startMs < endMs) return undefined;
  return `the run ends at ${formatDuration(endMs)}, before its window. Move it earlier, or lengthen the run.`;
}

function validateThreshold(expectation: Expectation, names: EntryNames): string | undefined {
  const { that, phase } = expandExpectation(expectation);
  const threshold = parseThreshold(that);
  if (typeof threshold === "string") return threshold;
  const fields = phase === undefined && windowOf(expectation) === undefined ? RESULT_FIELDS : SPAN_FIELDS;
  const { path, divisorPath = path } = threshold;
  return validatePath(path, fields, names) ?? validatePath(divisorPath, fields, names);
}
