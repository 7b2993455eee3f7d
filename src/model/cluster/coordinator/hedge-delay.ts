import type { HedgeSettings } from "../settings.js";

const SAMPLES_KEPT = 1000;
const SAMPLES_PER_UPDATE = 20;

/** How long a read waits before it is hedged: a fixed time, or a percentile of this client's recent response times. */
export class HedgeDelay {
  /** A percentile delay is infinite until its first update. */
  delayMs: number;
  private readonly percentile: number | undefined;
  private readonly recentMs: number[] = [];
  private samples = 0;
  /** How many recent times are below the delay, and how many equal it. They show when it must move, without a sort. */
  private below = 0;
  private equal = 0;

  constructor(settings: HedgeSettings) {
    this.delayMs = "afterMs" in settings ? settings.afterMs : Number.POSITIVE_INFINITY;
    this.percentile = "afterMs" in settings ? undefined : settings.percentile;
  }

  observe(responseMs: number): void {
    const { percentile, recentMs } = this;
    if (percentile === undefined) return;
    const place = this.samples++ % SAMPLES_KEPT;
    if (place < recentMs.length) this.count(recentMs[place] as number, -1);
    recentMs[place] = responseMs;
    this.count(responseMs, 1);
    if (this.samples % SAMPLES_PER_UPDATE > 0) return;
    const rank = Math.ceil((percentile / 100) * recentMs.length);
    while (rank <= this.below) this.step(-1);
    while (rank > this.below + this.equal) this.step(1);
  }

  private count(timeMs: number, change: number): void {
    if (timeMs < this.delayMs) this.below += change;
    else if (timeMs === this.delayMs) this.equal += change;
  }

  /** Moves the delay to the nearest recent time that is above it, or with -1 below it. */
  private step(direction: 1 | -1): void {
    const { recentMs } = this;
    const from = direction * this.delayMs;
    let nearest = Number.POSITIVE_INFINITY;
    let equal = 0;
    for (let place = 0; place < recentMs.length; place++) {
      const time = direction * (recentMs[place] as number);
      if (time <= from || time > nearest) continue;
      equal = time === nearest ? equal + 1 : 1;
      nearest = time;
    }
    this.below += direction > 0 ? this.equal : -equal;
    this.equal = equal;
    this.delayMs = direction * nearest;
  }
}
