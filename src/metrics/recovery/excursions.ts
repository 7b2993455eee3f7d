import { criticalT } from "../../base/statistics.js";
import type { Interval } from "../result-schema.js";
import { type Baseline, standardError } from "./baseline.js";

/** The chance that one window of a healthy signal is taken for an excursion, when there is one start to choose from. */
const FALSE_ALARM = 2e-4;
/** Student's t grows without bound as a baseline shortens, which would hide even a total loss of service. */
const THRESHOLD_MAX = 8;
/** An excursion is over once the samples after it are this many times likelier under the baseline than under it. */
const ODDS_OF_RETURN = 100;
const LOOKAHEAD_SAMPLES = 500;

/** A stretch of samples in which a signal was worse than its baseline, beyond chance. `end` is exclusive. */
export interface Excursion {
  readonly start: number;
  readonly end: number;
}

/** Finds the excursions of one signal, in order, among the samples from `first` on. */
export class ExcursionFinder {
  readonly found: Excursion[] = [];
  /** Prefix sums of each sample's excess over the baseline, of its square, and of the samples that have a value. */
  private readonly sums = [0];
  private readonly squares = [0];
  private readonly counts = [0];

  constructor(
    readonly baseline: Baseline,
    private readonly first: number,
    samples: ReadonlyArray<Interval | undefined>,
  ) {
    samples.forEach((sample, index) => {
      const value = sample === undefined ? null : baseline.signal.read(sample);
      const excess = value === null ? 0 : value - baseline.level;
      this.sums.push((this.sums[index] as number) + excess);
      this.squares.push((this.squares[index] as number) + excess ** 2);
      this.counts.push((this.counts[index] as number) + Number(value !== null));
    });
  }

  /** Looks for one more excursion that starts no later than `lastStart`. */
  findNext(lastStart: number): Excursion | undefined {
    const window = this.clearestWindow(this.found.at(-1)?.end ?? this.first, Math.min(lastStart, this.horizon - 1));
    if (window === undefined) return undefined;
    const excursion = { start: window.start, end: this.likeliestEnd(window) };
    this.found.push(excursion);
    return excursion;
  }

  /** Whether too little follows the last excursion to show that it has ended. */
  get isOngoing(): boolean {
    const last = this.found.at(-1);
    if (last === undefined) return false;
    const { start, end } = last;
    const { deviation, correlationLength } = this.baseline;
    const excess = this.meanExcess(start, end);
    const ownVariance = this.total(this.squares, start, end) / this.total(this.counts, start, end) - excess ** 2;
    const variance = Math.max(deviation ** 2, ownVariance);
    const remaining = this.total(this.counts, end, this.horizon);
    const evidence = (remaining * excess) / 2 - this.total(this.sums, end, this.horizon);
    const logOdds = (evidence * excess) / variance / Math.min(correlationLength, Math.max(1, remaining));
    return logOdds < Math.log(ODDS_OF_RETURN);
  }

  private get horizon(): number {
    return this.first + this.sums.length - 1;
  }

  private total(prefixSums: readonly number[], start: number, end: number): number {
    return (prefixSums[end - this.first] as number) - (prefixSums[start - this.first] as number);
  }

  private meanExcess(start: number, end: number): number {
    return this.total(this.sums, start, end) / this.total(this.counts, start, end);
  }

  /** The window whose mean is the most standard errors above the baseline, if that is beyond chance and the margin. */
  private clearestWindow(firstStart: number, lastStart: number): Excursion | undefined {
    const { baseline, horizon } = this;
    let best: (Excursion & { errors: number }) | undefined;
    for (let start = firstStart; start <= lastStart; start++) {
      for (let end = start; end < horizon; ) {
        end = Math.min(horizon, end + Math.ceil((end - start + 1) / 4));
        const excess = this.meanExcess(start, end);
        const errors = excess / standardError(baseline, this.total(this.counts, start, end));
        if (excess > baseline.margin && errors > (best?.errors ?? 0)) best = { start, end, errors };
      }
    }
    if (best === undefined) return undefined;
    const threshold = criticalT(FALSE_ALARM / (lastStart - firstStart + 1), baseline.degreesOfFreedom);
    return best.errors > Math.min(threshold, THRESHOLD_MAX) ? best : undefined;
  }

  /** The peak of a cumulative sum (CUSUM), which dates a step back to the baseline to within about a sample. */
  private likeliestEnd({ start, end: windowEnd }: Excursion): number {
    const allowance = Math.max(this.baseline.margin, this.meanExcess(start, windowEnd) / 2);
    let best = { end: windowEnd, sum: 0 };
    for (let end = start + 1; end <= Math.min(this.horizon, best.end + LOOKAHEAD_SAMPLES); end++) {
      const sum = this.total(this.sums, start, end) - allowance * this.total(this.counts, start, end);
      if (sum > best.sum) best = { end, sum };
    }
    return best.end;
  }
}
