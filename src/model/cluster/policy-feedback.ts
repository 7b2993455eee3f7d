import type { PolicyFeedback } from "../../wire/generated/codec.js";
import type { FeedbackFields, FeedbackOf } from "../policies/policy.js";

const NO_FIELDS = Object.freeze({});

/** Fields are sent without their names, in the order that the policy declared them. */
export function packFeedback(
  declared: FeedbackFields,
  values: FeedbackOf<FeedbackFields>,
  generation: number,
): PolicyFeedback {
  return {
    generation,
    fields: Object.keys(declared).map((name) => {
      const value = values[name] as number | Uint8Array;
      return typeof value === "number" ? { number: value, bytes: null } : { number: 0, bytes: value };
    }),
  };
}

export function unpackFeedback(declared: FeedbackFields, packed: PolicyFeedback | null): FeedbackOf<FeedbackFields> {
  if (packed === null) return NO_FIELDS;
  const values: Record<string, number | Uint8Array> = {};
  let position = 0;
  for (const name in declared) {
    const field = packed.fields[position++];
    if (field !== undefined) values[name] = field.bytes ?? field.number;
  }
  return values;
}
