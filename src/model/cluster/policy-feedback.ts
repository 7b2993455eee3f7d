import type { PolicyFeedback } from "../../wire/generated/codec.js";
import type { FeedbackFields, FeedbackOf } from "../policies/policy.js";

const NO_FIELDS = Object.freeze({});

/** Fields are sent without their names, in the order that the policy declared them. */
export function packFeedback(
  declared: FeedbackFields,
  values: FeedbackOf<FeedbackFields>,
  generation: number,
): PolicyFeedback {
  const numbers: number[] = [];
  const blobs: Uint8Array[] = [];
  for (const name in declared) {
    const value = values[name];
    if (typeof value === "number") numbers.push(value);
    else if (value !== undefined) blobs.push(value);
  }
  return { numbers, blobs, generation };
}

export function unpackFeedback(declared: FeedbackFields, packed: PolicyFeedback | null): FeedbackOf<FeedbackFields> {
  if (packed === null) return NO_FIELDS;
  // A copy has all its fields already, which is far quicker than adding each.
  const values: Record<string, unknown> = { ...declared };
  let numbers = 0;
  let blobs = 0;
  for (const name in values)
    values[name] = values[name] === "number" ? packed.numbers[numbers++] : packed.blobs[blobs++];
  return values as FeedbackOf<FeedbackFields>;
}
