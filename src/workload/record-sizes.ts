import { Random } from "../actor/random.js";
import type { ValueSettings } from "./settings.js";
import { spreadSampler } from "./spread.js";

/** A record's size, as a pure function of seed and record number: every actor agrees on it with no table. */
export function recordSizes({ fieldCount, fieldBytes }: ValueSettings, seed: number): (record: number) => number {
  if (fieldBytes.distribution === "constant") return () => fieldCount * fieldBytes.max;
  const drawFieldBytes = spreadSampler(fieldBytes);
  return (record) => {
    const random = new Random(seed, "size", record);
    let sizeBytes = 0;
    for (let field = 0; field < fieldCount; field++) sizeBytes += drawFieldBytes(random);
    return sizeBytes;
  };
}
