import { scheduleFaults } from "../faults/schedule.js";
import { checkExpectations } from "./check-expectations.js";
import { checkPhases } from "./check-phases.js";
import { type Checked, LENGTH_FIELDS, RATE_FIELDS } from "./cross-checks.js";
import type { Draft } from "./draft.js";
import type { Problem } from "./problems.js";
import type { Fault, Scenario } from "./schema/scenario.js";
import { formatDuration, toMs } from "./units.js";

interface CheckedTimetable {
  /** Without the faults and phases that were skipped. */
  readonly scenario: Scenario;
  readonly problems: Problem[];
  readonly notices: string[];
}

const nameOfFault = ({ crash, restart }: Fault): string => (crash ? `crash ${crash}` : `restart ${restart}`);

/**
 * Checks all that is tied to a moment of the run: faults, phases and expectations.
 * A fault or phase after the end is a mistake if the file alone put it there. If a flag or a workload file
 * shortened the run, it is skipped instead, so that one scenario can take any workload.
 */
export function checkTimetable(draft: Draft, checked: Checked, isSound: (field: string) => boolean): CheckedTimetable {
  const { scenario, settings } = checked;
  const problems: Problem[] = [];
  const notices: string[] = [];
  if (isSound("servers.count") && isSound("clients.count")) {
    for (const { index, key, message } of scheduleFaults(scenario.faults, settings).problems) {
      problems.push(draft.problem(key === undefined ? ["faults", index] : ["faults", index, key], message));
    }
  }
  if (isSound("workload") && isSound("requests")) problems.push(...checkPhases(draft, checked));

  const lengthFields = scenario.requests === undefined ? LENGTH_FIELDS : [...LENGTH_FIELDS, ...RATE_FIELDS];
  const endMs = (lengthFields.every(isSound) && settings.workload.endMs) || null;
  const wasShortened = lengthFields.some((field) => draft.isOverridden(field));
  const reached = <Entry extends { at: string }>(
    list: string,
    entries: Entry[],
    nameOf: (entry: Entry) => string,
  ): Entry[] => {
    if (endMs === null) return entries;
    const ending = `run ends at ${formatDuration(endMs)}`;
    const skipped = entries.filter(({ at }, index) => {
      if (toMs(at) < endMs) return false;
      if (wasShortened && !draft.isOverridden(`${list}.${index}.at`)) return true;
      problems.push(draft.problem([list, index, "at"], `the ${ending}. Move it earlier, or lengthen the run.`));
      return false;
    });
    const names = skipped.map((entry) => `${nameOf(entry)} at ${entry.at}`);
    if (names.length > 0) notices.push(`The ${ending}, so these ${list} are skipped: ${names.join(", ")}.`);
    return entries.filter((entry) => !skipped.includes(entry));
  };
  const kept = {
    ...scenario,
    faults: reached("faults", scenario.faults, nameOfFault),
    phases: reached("phases", scenario.phases, ({ name }) => name),
  };
  if (isSound("servers.count") && isSound("phases")) problems.push(...checkExpectations(draft, kept, endMs));
  return { scenario: kept, problems, notices };
}
