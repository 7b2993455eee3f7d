import { type Distribution, draw, empiricalDistribution } from "../actor/distribution.js";
import { hashNumber, hashText, Random } from "../actor/random.js";
import { integerSampler } from "./integer-distribution.js";
import type { ValueSettings } from "./settings.js";

/** Caps a heavy tail at the largest size that a scenario accepts, so that sizes stay exact integers. */
const SIZE_BYTES_MAX = 1e15;
const RECORDS_SAMPLED = 2048;
const FIELDS_SAMPLED_MAX = 200_000;

/** A record's size, as a pure function of seed and record number: every actor agrees on it with no table. */
export function recordSizes(values: ValueSettings, seed: number): (record: number) => number {
  if (values.kind === "whole") {
    const { sizeBytes } = values;
    if (sizeBytes.kind === "constant") return () => sizeBytes.value;
    const salt = hashNumber(hashText(0, "size"), seed);
    // Each request looks up its record's size several times, so the last one is cached.
    const last = { record: Number.NaN, bytes: Number.NaN };
    return (record) => {
      if (record !== last.record)
        last.bytes = Math.min(SIZE_BYTES_MAX, Math.round(draw(sizeBytes, new Random(salt, record))));
      last.record = record;
      return last.bytes;
    };
  }
  const { fieldCount, fieldBytes } = values;
  if (fieldBytes.distribution === "constant") return () => fieldCount * fieldBytes.max;
  const drawFieldBytes = integerSampler(fieldBytes);
  return (record) => {
    const random = new Random(seed, "size", record);
    let sizeBytes = 0;
    for (let field = 0; field < fieldCount; field++) sizeBytes += drawFieldBytes(random);
    return sizeBytes;
  };
}

/** A sum of field sizes has no closed form, so it is estimated from a sample of records. */
export function sizeDistributionOf(values: ValueSettings): Distribution {
  if (values.kind === "whole") return values.sizeBytes;
  const sizeOf = recordSizes(values, 0);
  if (values.fieldBytes.distribution === "constant") return { kind: "constant", value: sizeOf(0) };
  const length = Math.min(RECORDS_SAMPLED, Math.ceil(FIELDS_SAMPLED_MAX / values.fieldCount));
  return empiricalDistribution(Array.from({ length }, (_, record) => ({ value: sizeOf(record), weight: 1 })));
}
