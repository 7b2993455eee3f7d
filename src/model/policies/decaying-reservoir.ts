import { binarySearch } from "../actor/binary-search.js";
import type { Random } from "../actor/random.js";

interface Sample {
  readonly value: number;
  readonly second: number;
  readonly logPriority: number;
  /** Relative to the newest sample's, as of the last median. */
  weight: number;
}

/**
 * A forward-decay reservoir: a bounded random sample that favours recent values. A value from second t has the weight
 * e^(alpha·t), and its priority is that weight over a uniform draw. Priorities are kept as logarithms to avoid overflow.
 */
export class DecayingReservoir {
  /** The same samples in two orders, each lowest first. Equal values are in order of priority. */
  private readonly byPriority: Sample[] = [];
  private readonly byValue: Sample[] = [];
  /** Cached, because time scales all weights alike and only a new sample can move the median. */
  private knownMedian: number | undefined;
  private weighedAtSecond = Number.NaN;

  constructor(
    private readonly sizeMax: number,
    private readonly alphaPerSecond: number,
    private readonly random: Random,
  ) {}

  add(value: number, nowMs: number): void {
    const { byPriority, byValue } = this;
    const second = Math.floor(nowMs / 1000);
    const logPriority = this.alphaPerSecond * second + this.random.exponential();
    if (byPriority.length + 1 > this.sizeMax) {
      if (logPriority <= (byPriority[0] as Sample).logPriority) return;
      byValue.splice(byValue.indexOf(byPriority.shift() as Sample), 1);
    }
    const sample = { value, second, logPriority, weight: Number.NaN };
    insert(byPriority, sample, (other) => other.logPriority >= logPriority);
    insert(byValue, sample, (other) => (other.value === value ? other.logPriority >= logPriority : other.value > value));
    this.knownMedian = undefined;
  }

  /** The weighted median, or 0 if there are no samples. */
  median(): number {
    this.knownMedian ??= this.weightedMedian();
    return this.knownMedian;
  }

  private weightedMedian(): number {
    const { byPriority, alphaPerSecond } = this;
    const newest = byPriority.reduce((most, { second }) => Math.max(most, second), Number.NEGATIVE_INFINITY);
    let total = 0;
    for (const sample of byPriority) {
      if (newest !== this.weighedAtSecond || Number.isNaN(sample.weight))
        sample.weight = Math.exp(alphaPerSecond * sample.second - alphaPerSecond * newest);
      total += sample.weight;
    }
    this.weighedAtSecond = newest;
    let weightLeft = total / 2;
    for (const { value, weight } of this.byValue) {
      weightLeft -= weight;
      if (weightLeft < 0) return value;
    }
    return 0;
  }
}

function insert(sorted: Sample[], sample: Sample, isLater: (other: Sample) => boolean): void {
  const place = binarySearch(0, sorted.length, (middle) => isLater(sorted[middle] as Sample));
  sorted.splice(place, 0, sample);
}
