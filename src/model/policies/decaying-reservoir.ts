import type { Random } from "../actor/random.js";

interface Sample {
  readonly value: number;
  readonly logWeight: number;
  readonly logPriority: number;
}

/**
 * A bounded random sample that favours recent values. One taken in whole second t weighs e^(alpha·t), and those with
 * the highest weight over a uniform draw stay. Weights are held as logarithms, which cannot overflow in a long run.
 */
export class DecayingReservoir {
  /** Lowest priority first. */
  private readonly samples: Sample[] = [];
  /** Time scales all weights alike, so only a new sample can move the median. */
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

  /** The lowest value that, with those below it, has more than half of the weight. 0 if there are none. */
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
