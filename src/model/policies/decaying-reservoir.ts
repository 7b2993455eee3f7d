import type { Random } from "../actor/random.js";

interface Sample {
  readonly value: number;
  readonly logWeight: number;
  readonly logPriority: number;
}

/**
 * A forward-decay reservoir: a bounded random sample that favours recent values. A value from second t has the weight
 * e^(alpha·t), and its priority is that weight over a uniform draw. Both are kept as logarithms to avoid overflow.
 */
export class DecayingReservoir {
  /** Lowest priority first. */
  private readonly samples: Sample[] = [];
  /** Cached, because time scales all weights alike and only a new sample can move the median. */
  private knownMedian: number | undefined;

  constructor(
    private readonly sizeMax: number,
    private readonly alphaPerSecond: number,
    private readonly random: Random,
  ) {}

  add(value: number, nowMs: number): void {
    const { samples } = this;
    const logWeight = this.alphaPerSecond * Math.floor(nowMs / 1000);
    const logPriority = logWeight + this.random.exponential();
    const place = samples.findLastIndex((sample) => sample.logPriority < logPriority) + 1;
    samples.splice(place, 0, { value, logWeight, logPriority });
    if (samples.length > this.sizeMax) samples.shift();
    this.knownMedian = undefined;
  }

  /** The weighted median, or 0 if there are no samples. */
  median(): number {
    this.knownMedian ??= this.weightedMedian();
    return this.knownMedian;
  }

  private weightedMedian(): number {
    const logWeightMax = Math.max(...this.samples.map(({ logWeight }) => logWeight));
    const weightOf = ({ logWeight }: Sample): number => Math.exp(logWeight - logWeightMax);
    let weightLeft = this.samples.reduce((total, sample) => total + weightOf(sample), 0) / 2;
    for (const sample of this.samples.toSorted((a, b) => a.value - b.value)) {
      weightLeft -= weightOf(sample);
      if (weightLeft < 0) return sample.value;
    }
    return 0;
  }
}
