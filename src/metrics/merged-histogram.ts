import hdr from "hdr-histogram-js";
import type { tailrace as wire } from "#wire";
import { bucketOf, middleUnitsOf, UNITS_PER_VALUE } from "./buckets.js";

/** To three significant digits. Null when there were no samples. */
export interface Figures {
  readonly mean: number | null;
  readonly p50: number | null;
  readonly p95: number | null;
  readonly p99: number | null;
  readonly p999: number | null;
  readonly max: number | null;
}

export function toThreeDigits(value: number): number {
  return Number(value.toPrecision(3));
}

/** The sum of hosts' histograms. */
export class MergedHistogram {
  private readonly histogram = hdr.build({ bitBucketSize: 64, numberOfSignificantValueDigits: 3, useWebAssembly: false });
  private sum = 0;
  private max = 0;

  add({ buckets, counts, sum, max }: wire.Histogram): void {
    buckets.forEach((bucket, index) => {
      this.histogram.recordValueWithCount(Math.floor(middleUnitsOf(bucket)), counts[index] ?? 0);
    });
    this.sum += sum;
    this.max = Math.max(this.max, max);
  }

  reset(): void {
    this.histogram.reset();
    this.sum = 0;
    this.max = 0;
  }

  percentile(percent: number): number | null {
    if (this.histogram.totalCount === 0) return null;
    // The library answers with the top of a bucket. Its middle is not biased.
    const units = middleUnitsOf(bucketOf(this.histogram.getValueAtPercentile(percent)));
    return toThreeDigits(Math.min(units / UNITS_PER_VALUE, this.max));
  }

  figures(): Figures {
    const count = this.histogram.totalCount;
    return {
      mean: count === 0 ? null : toThreeDigits(this.sum / count),
      p50: this.percentile(50),
      p95: this.percentile(95),
      p99: this.percentile(99),
      p999: this.percentile(99.9),
      max: count === 0 ? null : toThreeDigits(this.max),
    };
  }
}
