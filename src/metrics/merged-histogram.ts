import type { tailrace as wire } from "#wire";
import { BUCKET_COUNT, middleOf } from "./buckets.js";
import type { CurvePoint, Figures } from "./result-schema.js";

/** In floating point, 100 - 99.9 is a little under 0.1. Without this tolerance a rank could be one too low. */
const RANK_TOLERANCE = 1e-6;

/** Every 5% up to p90, then ten points between p90 and p99, ten between p99 and p99.9, and so on. */
const CURVE_PERCENTILES = [
  1,
  ...Array.from({ length: 17 }, (_, step) => 5 * (step + 1)),
  ...Array.from({ length: 61 }, (_, step) => Number((100 - Number((10 ** (1 - step / 10)).toPrecision(2))).toFixed(8))),
];

export function toThreeDigits(value: number): number {
  return Number(value.toPrecision(3));
}

/** The sum of hosts' histograms. */
export class MergedHistogram {
  private readonly counts = new Float64Array(BUCKET_COUNT);
  private count = 0;
  private sum = 0;
  private max = 0;
  private topBucket = 0;

  add({ buckets, counts, sum, max }: wire.Histogram): void {
    for (let index = 0; index < buckets.length; index++) {
      const bucket = buckets[index] as number;
      const count = counts[index] ?? 0;
      (this.counts[bucket] as number) += count;
      this.count += count;
      this.topBucket = Math.max(this.topBucket, bucket);
    }
    this.sum += sum;
    this.max = Math.max(this.max, max);
  }

  reset(): void {
    this.counts.fill(0, 0, this.topBucket + 1);
    this.count = 0;
    this.sum = 0;
    this.max = 0;
    this.topBucket = 0;
  }

  /** By nearest rank: the smallest sample that this percentage of samples do not exceed. */
  percentile(percent: number): number | null {
    if (this.count === 0) return null;
    let above = Math.floor((this.count * (100 - percent)) / 100 + RANK_TOLERANCE);
    let bucket = this.topBucket;
    for (; bucket > 0 && above >= (this.counts[bucket] as number); bucket--) above -= this.counts[bucket] as number;
    return toThreeDigits(Math.min(middleOf(bucket), this.max));
  }

  /** The mean, with each sample counted as `cap` at most. */
  meanCappedAt(cap: number): number {
    let sum = 0;
    for (let bucket = 0; bucket <= this.topBucket; bucket++) {
      sum += (this.counts[bucket] as number) * Math.min(cap, middleOf(bucket));
    }
    return this.count === 0 ? 0 : sum / this.count;
  }

  /** The curve ends at the last percentile that has at least one sample above it. */
  curve(): CurvePoint[] {
    const reached = CURVE_PERCENTILES.filter((percent) => (this.count * (100 - percent)) / 100 + RANK_TOLERANCE >= 1);
    return reached.map((percent) => [percent, this.percentile(percent) as number]);
  }

  figures(): Figures {
    const { count } = this;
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
