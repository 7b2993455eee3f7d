import { tailrace as wire } from "#wire";
import { BucketCounts } from "../../metrics/buckets.js";
import { MergedHistogram } from "../../metrics/merged-histogram.js";
import type { StaleReads } from "../../metrics/result-schema.js";
import type { Register, Version } from "./register.js";

/** Counts the reads that missed a write which had been acknowledged before they began. */
export class StaleReadCounter {
  private reads = 0;
  private readonly behindMs = new BucketCounts();

  /** `register` is undefined if the key has not been written. */
  add(startMs: number, value: Version, register: Register | undefined): void {
    // Only a key that is written often has forgotten values, and there each is replaced soon after it is written.
    // A version is about the time at which it was written.
    const behindMs = register === undefined ? 0 : startMs - (register.replacedAtMsOf(value) ?? value.version);
    this.reads++;
    if (behindMs > 0) this.behindMs.record(behindMs);
  }

  /** Call once. */
  figures(): StaleReads {
    const { reads } = this;
    const merged = new MergedHistogram();
    merged.add(new wire.Histogram(this.behindMs.take()) as wire.Histogram);
    const { count } = merged;
    return {
      reads,
      count,
      share: reads === 0 ? null : Number((count / reads).toPrecision(6)),
      behindMs: merged.figures(),
    };
  }
}
