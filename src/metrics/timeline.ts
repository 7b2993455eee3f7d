import type { tailrace as wire } from "#wire";
import { MergedHistogram } from "./merged-histogram.js";
import { ServiceGaps } from "./recovery/service-gaps.js";
import type { Interval } from "./result-schema.js";
import { missRateOf, ratio } from "./server-metrics.js";
import { inOrderOfTime, MergedTicks, TICKS_PER_INTERVAL } from "./service-ticks.js";

/** What one host counted in one interval. */
type IntervalCounts = Readonly<Record<"issued" | "ok" | "failed" | "hits" | "misses", number>> & Partial<TierCounts>;
type TierCounts = Readonly<Record<"tierReads" | "tierHits", number>>;

/** Merges hosts' samples into intervals. An interval's histograms are kept only while a host may still add to it. */
export class Timeline {
  readonly readTicks = new MergedTicks();
  readonly writeTicks = new MergedTicks();
  readonly serviceGaps = new ServiceGaps();
  private readonly accesses = new Map<number, { hits: number; misses: number }>();
  private readonly tierCounts = new Map<number, TierCounts>();
  private readonly intervals: Interval[] = [];
  private readonly open = new Map<number, wire.Histogram[]>();
  private readonly scratch = new MergedHistogram();
  private closedBelow = 0;
  /** How many of the oldest intervals were dropped to stay within `keptMax`. */
  dropped = 0;

  /** `lagIntervals` is how far the slowest host's samples can be behind the newest. */
  constructor(
    private readonly sampleMs: number,
    private readonly lagIntervals: number,
    private readonly onClosed?: (atMs: number, latencies: readonly wire.Histogram[]) => void,
    private readonly keptMax = Number.POSITIVE_INFINITY,
  ) {}

  /** An empty timeline with the same intervals, for some of the clients. */
  forPart(): Timeline {
    return new Timeline(this.sampleMs, this.lagIntervals, undefined, this.keptMax);
  }

  add(index: number, counts: IntervalCounts, latencies: readonly wire.Histogram[]): void {
    const { issued, ok, failed, hits, misses, tierReads = 0, tierHits = 0 } = counts;
    while (this.dropped + this.intervals.length <= index) {
      const atMs = Number(((this.dropped + this.intervals.length) * this.sampleMs).toPrecision(12));
      this.intervals.push({ atMs, issued: 0, ok: 0, failed: 0, p99Ms: null, missRate: null });
    }
    const interval = this.intervals[index - this.dropped];
    if (interval === undefined) return;
    (interval.issued as number) += issued;
    interval.ok += ok;
    interval.failed += failed;
    if (hits + misses > 0) {
      const before = this.accesses.get(index) ?? { hits: 0, misses: 0 };
      this.accesses.set(index, { hits: before.hits + hits, misses: before.misses + misses });
      interval.missRate = missRateOf(before.hits + hits, before.misses + misses);
    }
    if (tierReads > 0) {
      const before = this.tierCounts.get(index) ?? { tierReads: 0, tierHits: 0 };
      this.tierCounts.set(index, { tierReads: before.tierReads + tierReads, tierHits: before.tierHits + tierHits });
      interval.hitRate = ratio(before.tierHits + tierHits, before.tierReads + tierReads, 4);
    }
    const filled = latencies.filter(({ buckets }) => buckets.length > 0);
    if (index >= this.closedBelow && filled.length > 0)
      this.open.set(index, [...(this.open.get(index) ?? []), ...filled]);
    this.closeBelow(index - this.lagIntervals);
    if (this.closedBelow - this.dropped > 1.25 * this.keptMax) this.dropOldest();
  }

  /** Returns the intervals, without the empty ones at the end that begin at or after `endMs`. */
  finish(endMs: number): Interval[] {
    this.closeBelow(this.dropped + this.intervals.length);
    this.serviceGaps.finish((endMs / this.sampleMs) * TICKS_PER_INTERVAL);
    const last = this.intervals.findLastIndex(
      ({ atMs, ok, failed, p99Ms }) => atMs < endMs || ok + failed > 0 || p99Ms !== null,
    );
    return this.intervals.slice(0, last + 1);
  }

  private dropOldest(): void {
    this.dropped += this.intervals.splice(0, this.closedBelow - this.dropped - this.keptMax).length;
    this.serviceGaps.forgetBefore(this.dropped);
  }

  private closeBelow(end: number): void {
    for (; this.closedBelow < end; this.closedBelow++) {
      this.accesses.delete(this.closedBelow);
      this.tierCounts.delete(this.closedBelow);
      const steps = [this.readTicks, this.writeTicks].flatMap((ticks) => ticks.take(this.closedBelow));
      if (steps.length > 0) this.serviceGaps.add(this.closedBelow, inOrderOfTime(steps));
      const histograms = this.open.get(this.closedBelow);
      if (histograms === undefined) continue;
      this.open.delete(this.closedBelow);
      this.scratch.reset();
      for (const histogram of histograms) this.scratch.add(histogram);
      const interval = this.intervals[this.closedBelow - this.dropped] as Interval;
      interval.p99Ms = this.scratch.percentile(99);
      this.onClosed?.(interval.atMs, histograms);
    }
  }
}
