import type { Random } from "../actor/random.js";

const Cell = { logPriority: 0, value: 1, logWeight: 2 } as const;
const ROW_WIDTH = 3;

/**
 * A forward-decay reservoir: a bounded random sample that favours recent values. A value from second t has the weight
 * e^(alpha·t), and its priority is that weight over a uniform draw. Both are kept as logarithms to avoid overflow.
 */
export class DecayingReservoir {
  /** A row for each sample, lowest priority first. */
  private readonly rows: number[] = [];
  /** Cached, because time scales all weights alike and only a new sample can move the median. */
  private knownMedian: number | undefined;

  constructor(
    private readonly sizeMax: number,
    private readonly alphaPerSecond: number,
    private readonly random: Random,
  ) {}

  /** The value must be a whole number, and not negative. */
  add(value: number, nowMs: number): void {
    const { rows } = this;
    const logWeight = this.alphaPerSecond * Math.floor(nowMs / 1000);
    const logPriority = logWeight + this.random.exponential();
    let row = 0;
    if (rows.length / ROW_WIDTH + 1 <= this.sizeMax) {
      row = rows.push(0, 0, 0) - ROW_WIDTH;
      for (; row > 0 && (rows[row - ROW_WIDTH] as number) >= logPriority; row -= ROW_WIDTH) this.fill(row, -ROW_WIDTH);
    } else {
      if (logPriority <= (rows[0] as number)) return;
      // The lowest sample is overwritten, as the others below the new one move down.
      for (; row + ROW_WIDTH < rows.length && (rows[row + ROW_WIDTH] as number) < logPriority; row += ROW_WIDTH)
        this.fill(row, ROW_WIDTH);
    }
    rows[row + Cell.logPriority] = logPriority;
    rows[row + Cell.value] = value;
    rows[row + Cell.logWeight] = logWeight;
    this.knownMedian = undefined;
  }

  /** The weighted median, or 0 if there are no samples. */
  median(): number {
    this.knownMedian ??= this.weightedMedian();
    return this.knownMedian;
  }

  /** Fills a row from its neighbour. */
  private fill(row: number, offset: number): void {
    const { rows } = this;
    rows[row + Cell.logPriority] = rows[row + offset + Cell.logPriority] as number;
    rows[row + Cell.value] = rows[row + offset + Cell.value] as number;
    rows[row + Cell.logWeight] = rows[row + offset + Cell.logWeight] as number;
  }

  private weightedMedian(): number {
    const { rows } = this;
    const count = rows.length / ROW_WIDTH;
    const logWeightOf = (sample: number): number => rows[sample * ROW_WIDTH + Cell.logWeight] as number;
    // Each holds a sample's value and then its place, since plain numbers sort many times as fast as objects.
    const byValue = new Float64Array(count);
    const weights: number[] = [];
    let logWeightMax = Number.NEGATIVE_INFINITY;
    let total = 0;
    for (let sample = 0; sample < count; sample++) logWeightMax = Math.max(logWeightMax, logWeightOf(sample));
    for (let sample = 0; sample < count; sample++) {
      byValue[sample] = (rows[sample * ROW_WIDTH + Cell.value] as number) * count + sample;
      weights.push(Math.exp(logWeightOf(sample) - logWeightMax));
      total += weights[sample] as number;
    }
    let weightLeft = total / 2;
    for (const packed of byValue.sort()) {
      const value = Math.floor(packed / count);
      weightLeft -= weights[packed - value * count] as number;
      if (weightLeft < 0) return value;
    }
    return 0;
  }
}
