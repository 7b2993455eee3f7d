import { type MergedTicks, TICKS_PER_INTERVAL } from "../service-ticks.js";

/** A baseline with fewer successful ticks than this is too sparse to tell an outage from a chance gap. */
const BASELINE_TICKS_MIN = 20;
/** Successes may come in bursts, so an outage must also be this many times the baseline's longest gap. */
const GAP_FACTOR = 2;
/** The chance that Poisson arrivals leave a gap long enough to be taken for an outage. */
const FALSE_ALARM = 1e-3;

export type Ticks = Pick<MergedTicks, "has">;

/** Counted in ticks. `end` is exclusive. */
export interface Gap {
  readonly start: number;
  readonly end: number;
}

/** Tells outages from the gaps that chance leaves between successes of one kind. */
export class OutageFinder {
  private successShare = 0;
  private longestGap = 0;
  readonly hasBaseline: boolean;

  /** `baseline` holds the indexes of the baseline's samples, in order. */
  constructor(
    private readonly ticks: Ticks,
    baseline: readonly number[],
  ) {
    let successes = 0;
    let gap = 0;
    for (const sample of baseline) {
      for (let tick = sample * TICKS_PER_INTERVAL; tick < (sample + 1) * TICKS_PER_INTERVAL; tick++) {
        gap = ticks.has(tick) ? 0 : gap + 1;
        if (gap === 0) successes++;
        this.longestGap = Math.max(this.longestGap, gap);
      }
    }
    this.hasBaseline = successes >= BASELINE_TICKS_MIN;
    if (this.hasBaseline) this.successShare = successes / (baseline.length * TICKS_PER_INTERVAL);
  }

  /** The outages that start from tick `first` to `lastStart`. None reaches past `horizon`. */
  find(first: number, lastStart: number, horizon: number): Gap[] {
    const chances = 1 + this.successShare * Math.max(0, Math.min(lastStart, horizon) - first);
    const byChance = Math.log(FALSE_ALARM / chances) / Math.log1p(-this.successShare);
    const lengthMin = Math.max(byChance, GAP_FACTOR * (this.longestGap + 1));
    const outages: Gap[] = [];
    for (let start = first; this.hasBaseline && start <= lastStart && start < horizon; start++) {
      let end = start;
      while (end < horizon && !this.ticks.has(end)) end++;
      if (end - start > lengthMin) outages.push({ start, end });
      start = end;
    }
    return outages;
  }
}
