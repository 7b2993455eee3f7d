import { quote } from "../../base/problems.js";
import { DURATION, toMs, validateQuantity } from "../../base/units.js";
import { text } from "../schema/fields.js";

// Several faults may affect one actor and share an undo. This option picks one of them, in a way that a replay repeats.

const FORM = /^(\w+)(?: at (.+?)(?: \((\d+)\))?)?$/;

export const ONLY = {
  name: "only",
  schema: text("slow at 3s"),
  description: "Ends only the faults of this verb, as in `slow`, or only one of them, as in `slow at 3s`.",
} as const;

/** One firing of a fault. `ordinal` counts from 1 among those of its verb that fired at the same time. */
export interface Firing {
  readonly verb: string;
  readonly at: string;
  readonly ordinal: number;
}

export function nameOfFiring({ verb, at, ordinal }: Firing): string {
  return `${verb} at ${at}${ordinal > 1 ? ` (${ordinal})` : ""}`;
}

/** `only` must be valid. */
export function isFiringNamed(only: string, firing: Firing): boolean {
  const [, verb, at, ordinal = "1"] = FORM.exec(only) ?? [];
  if (verb !== firing.verb) return false;
  return at === undefined || (toMs(at) === toMs(firing.at) && Number(ordinal) === firing.ordinal);
}

/** `verbs` are those that the undo ends. */
export function validateOnly(only: string, verbs: readonly string[]): string | false {
  const [, verb = "", at] = FORM.exec(only) ?? [];
  if (verbs.includes(verb)) return at !== undefined && (validateQuantity(DURATION, at) ?? false);
  return `expected ${verbs.join(" or ")}, perhaps with its time as in \`${verbs[0]} at 3s\`, but got ${quote(only)}.`;
}
