import { ewma } from "../policy.js";

// The weight of a new sample in each moving average.
const RECENT_WEIGHT = 0.1;
const LONG_TERM_WEIGHT = 0.002;
const REGRESSION_WEIGHT = 0.001;
/** The initial covariance and variance. They give a slope of 1, with the weight of about fifty samples. */
const INITIAL_MOMENT = 0.005;

// In multiples of the normal service time.
const GOSSIP_DELAY = 2.5;
const DECAY_AFTER = 50;
const DECAY_OVER = 250;

/**
 * Forecasts a server's service time for the moment when clients act on its gossip, from its own measurements. The
 * deviation is the relative gap between the recent and long-term averages. How long deviations last is unknown, so each
 * sample is regressed on the deviation of one gossip delay earlier, and the slope scales the current deviation.
 */
export class ServiceForecast {
  /** 0 before the first sample. */
  longTermMs = 0;
  private recentMs = 0;
  /** The expected service time of the average request, at normal speed. */
  private normalMs = 0;
  private samples = 0;
  private decaysFromMs = Number.POSITIVE_INFINITY;
  private sampledAtMs = 0;
  private sampledDeviation = 0;
  private laggedDeviation = 0;
  private covariance = INITIAL_MOMENT;
  private variance = INITIAL_MOMENT;

  get nextMs(): number {
    const slope = this.covariance <= 0 ? 0 : Math.min(1, this.covariance / this.variance);
    return ewma(this.longTermMs, this.recentMs, slope);
  }

  /** The time scale: the normal service time, with a floor for servers whose time goes mostly to the disk. */
  private get unitMs(): number {
    return Math.max(this.normalMs, this.longTermMs / 10);
  }

  add(nowMs: number, serviceMs: number, expectedMs: number): void {
    this.decay(nowMs);
    const evenShare = 1 / ++this.samples;
    this.normalMs = ewma(this.normalMs, expectedMs, Math.max(evenShare, LONG_TERM_WEIGHT));
    const sampleMs = this.atAverageSize(serviceMs, expectedMs);
    if (this.longTermMs > 0) this.updateRegression(nowMs, sampleMs);
    this.recentMs = ewma(this.recentMs, sampleMs, Math.max(evenShare, RECENT_WEIGHT));
    this.longTermMs = ewma(this.longTermMs, sampleMs, Math.max(evenShare, LONG_TERM_WEIGHT));
    this.decaysFromMs = nowMs + DECAY_AFTER * this.unitMs;
  }

  /** With no samples the averages decay to normal. Otherwise a once-slow server would never get reads again. */
  decay(nowMs: number): void {
    if (nowMs <= this.decaysFromMs) return;
    const kept = Math.exp((this.decaysFromMs - nowMs) / (DECAY_OVER * this.unitMs));
    this.recentMs = ewma(this.normalMs, this.recentMs, kept);
    this.longTermMs = ewma(this.normalMs, this.longTermMs, kept);
    this.samples = kept * Math.min(this.samples, 1 / LONG_TERM_WEIGHT);
    this.decaysFromMs = nowMs;
  }

  /** Adjusts a sample to the average size. A small one is padded, because scaling would also scale its disk time. */
  private atAverageSize(serviceMs: number, expectedMs: number): number {
    const size = this.normalMs > 0 ? expectedMs / this.normalMs : 1;
    return size >= 1 ? serviceMs / size : serviceMs + (1 - size) * this.recentMs;
  }

  private updateRegression(nowMs: number, sampleMs: number): void {
    if (nowMs - this.sampledAtMs >= GOSSIP_DELAY * this.unitMs) {
      this.laggedDeviation = this.sampledDeviation;
      this.sampledDeviation = this.recentMs / this.longTermMs - 1;
      this.sampledAtMs = nowMs;
    }
    this.covariance = ewma(this.covariance, this.laggedDeviation * (sampleMs / this.longTermMs - 1), REGRESSION_WEIGHT);
    this.variance = ewma(this.variance, this.laggedDeviation * this.laggedDeviation, REGRESSION_WEIGHT);
  }
}
