import type { tailrace as wire } from "#wire";
import { MergedHistogram } from "../metrics/merged-histogram.js";

/** The tolerance, as a share of the median latency. */
const SHARE_OF_MEDIAN = 0.03;
const LATENCIES_PER_MEDIAN_MIN = 50;
/** The first median may be that of one burst, such as the requests that a paused server held. */
const LATENCIES_BEFORE_FIRST_MIN = 400;

/**
 * Derives the adaptive clock's tolerance from the latencies that a run measures. It follows the lowest median so far,
 * because a queue that builds up must not excuse errors in the short delays that caused it.
 */
export class ToleranceTracker {
  private readonly recent = new MergedHistogram();
  private recentCount = 0;
  private totalCount = 0;
  private lowestMedianMs = Number.POSITIVE_INFINITY;

  constructor(private readonly onTolerance: (toleranceMs: number) => void) {}

  add({ latency, warmupLatency }: wire.Sample): void {
    for (const histogram of [...latency, warmupLatency] as Array<wire.Histogram | null>) {
      if (histogram === null) continue;
      this.recent.add(histogram);
      for (const count of histogram.counts) this.recentCount += count;
    }
    if (this.recentCount < LATENCIES_PER_MEDIAN_MIN) return;
    this.lowestMedianMs = Math.min(this.lowestMedianMs, this.recent.percentile(50) as number);
    this.recent.reset();
    this.totalCount += this.recentCount;
    this.recentCount = 0;
    if (this.totalCount >= LATENCIES_BEFORE_FIRST_MIN) this.onTolerance(SHARE_OF_MEDIAN * this.lowestMedianMs);
  }
}
