import type { Problem } from "../base/problems.js";
import { toMs } from "../base/units.js";
import type { KeySettings, WorkloadPhase } from "../model/workload/settings.js";
import type { ValidationContext } from "./constraint.js";
import type { ScenarioDocument } from "./document.js";
import type { Phase } from "./schema/workload.js";

type PhaseError = [field: string[], message: string] | false;

export function checkPhases(document: ScenarioDocument, context: ValidationContext): Problem[] {
  return context.scenario.phases.flatMap((phase, index) =>
    validatePhase(phase, index, context).flatMap((error) =>
      error === false ? [] : [document.problem(["phases", index, ...error[0]], error[1])],
    ),
  );
}

function validatePhase(phase: Phase, index: number, { scenario, settings }: ValidationContext): PhaseError[] {
  const { arrivals, requests, inFlightMax, phases } = settings.workload;
  const stage = phases[index] as WorkloadPhase;
  const earlier = scenario.phases.slice(0, index);
  const previous = earlier.at(-1);
  const [otherLoopFields, fix] =
    arrivals.kind === "open"
      ? [["threads", "throttle"] as const, "the workload is an open loop. Use load or rate."]
      : [["load", "rate"] as const, "the workload is a closed loop. Use threads or throttle."];
  return [
    earlier.some(({ name }) => name === phase.name) && [["name"], "is the name of an earlier phase. Choose another."],
    previous !== undefined &&
      toMs(phase.at) <= toMs(previous.at) && [["at"], `must be later than the previous phase, at ${previous.at}.`],
    ...otherLoopFields.map((key): PhaseError => phase[key] !== undefined && [[key], fix]),
    phase.load !== undefined && phase.rate !== undefined && [["rate"], "cannot be used with load. Keep one of them."],
    arrivals.kind === "closed" &&
      phase.threads !== undefined &&
      requests !== null && [
        ["threads"],
        "can change only in a run with a duration, since requests are dealt by thread.",
      ],
    (phase.threads ?? 0) > inFlightMax && [["threads"], "is above workload.inFlightMax. Raise that to match."],
    ...(["keys", "writeKeys"] as const).map((field): PhaseError => {
      const error = phase[field] !== undefined && validateKeyRange(stage[field]);
      return error !== false && [[field], error];
    }),
  ];
}

export function validateKeyRange(keys: KeySettings | null): string | false {
  return (
    keys !== null &&
    (keys.span < 1 || keys.start + keys.span > keys.count) &&
    `reaches past the last of the ${keys.count} records. Lower its start or span, or raise workload.keys.count.`
  );
}
