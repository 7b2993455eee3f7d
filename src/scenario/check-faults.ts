import { scheduleFaults } from "../faults/schedule.js";
import { type Checked, LENGTH_FIELDS, RATE_FIELDS } from "./cross-checks.js";
import type { Draft } from "./draft.js";
import type { Problem } from "./problems.js";
import type { Fault } from "./schema/scenario.js";
import { formatDuration, toMs } from "./units.js";

export interface CheckedFaults {
  readonly faults: Fault[];
  readonly problems: Problem[];
  readonly notices: string[];
}

/**
 * A fault after the end is a mistake if the file alone put it there. If a flag or a workload file shortened
 * the run, the fault is skipped instead, so that one scenario can take any workload.
 */
export function checkFaults(
  draft: Draft,
  { scenario, settings }: Checked,
  isSound: (field: string) => boolean,
): CheckedFaults {
  const problems: Problem[] = [];
  if (isSound("servers.count") && isSound("clients.count")) {
    for (const { index, key, message } of scheduleFaults(scenario.faults, scenario).problems) {
      problems.push(draft.problem(key === undefined ? ["faults", index] : ["faults", index, key], message));
    }
  }

  const { endMs } = settings.workload;
  const lengthFields = scenario.requests === undefined ? LENGTH_FIELDS : [...LENGTH_FIELDS, ...RATE_FIELDS];
  if (endMs === null || !(endMs > 0) || !lengthFields.every(isSound))
    return { faults: scenario.faults, problems, notices: [] };
  const end = formatDuration(endMs);
  const wasShortened = lengthFields.some((field) => draft.isOverridden(field));
  const skipped = scenario.faults.filter((fault, index) => {
    if (toMs(fault.at) < endMs) return false;
    if (wasShortened && !draft.isOverridden(`faults.${index}.at`)) return true;
    problems.push(
      draft.problem(["faults", index, "at"], `the run ends at ${end}. Move it earlier, or lengthen the run.`),
    );
    return false;
  });
  const list = skipped.map(({ at, crash, restart }) => `${crash ? `crash ${crash}` : `restart ${restart}`} at ${at}`);
  return {
    faults: scenario.faults.filter((fault) => !skipped.includes(fault)),
    problems,
    notices: list.length === 0 ? [] : [`The run ends at ${end}, so these faults are skipped: ${list.join(", ")}.`],
  };
}
