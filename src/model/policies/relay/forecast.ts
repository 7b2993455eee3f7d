import { ewma } from "../policy.js";

// Shares of a new sample in each average.
const RECENT_WEIGHT = 0.1;
const USUAL_WEIGHT = 0.002;
const TRUST_WEIGHT = 0.001;
/** A swing is trusted at first, as firmly as by some fifty samples. */
const FIRST_MOMENT = 0.005;

// In service times at normal speed.
const NEWS_TAKES = 2.5;
const FORGETS_AFTER = 50;
const FORGETS_OVER = 250;

/**
 * What a server expects its service time to be by the time that its news is acted on, from what it has measured.
 * A swing is how far the recent average is from the usual one. Nobody says how long swings last, so the server
 * regresses each sample on the swing of a while before, and trusts the present swing that far.
 */
export class ServiceForecast {
  /** 0 before the first sample. */
  usualMs = 0;
  private recentMs = 0;
  /** Of the average request, at normal speed. */
  private normalMs = 0;
  private samples = 0;
  private forgetsFromMs = Number.POSITIVE_INFINITY;
  private notedAtMs = 0;
  private notedSwing = 0;
  private earlierSwing = 0;
  private covariance = FIRST_MOMENT;
  private variance = FIRST_MOMENT;

  get nextMs(): number {
    const trust = this.covariance <= 0 ? 0 : Math.min(1, this.covariance / this.variance);
    return ewma(this.usualMs, this.recentMs, trust);
  }

  /** The normal service time, unless that is next to nothing beside the disk's. */
  private get unitMs(): number {
    return Math.max(this.normalMs, this.usualMs / 10);
  }

  add(nowMs: number, serviceMs: number, expectedMs: number): void {
    this.age(nowMs);
    const evenShare = 1 / ++this.samples;
    this.normalMs = ewma(this.normalMs, expectedMs, Math.max(evenShare, USUAL_WEIGHT));
    const sampleMs = this.atAverageSize(serviceMs, expectedMs);
    if (this.usualMs > 0) this.learnTrust(nowMs, sampleMs);
    this.recentMs = ewma(this.recentMs, sampleMs, Math.max(evenShare, RECENT_WEIGHT));
    this.usualMs = ewma(this.usualMs, sampleMs, Math.max(evenShare, USUAL_WEIGHT));
    this.forgetsFromMs = nowMs + FORGETS_AFTER * this.unitMs;
  }

  /** Without samples it drifts back to normal, or a server that was once slow would never get to clear its name. */
  age(nowMs: number): void {
    if (nowMs <= this.forgetsFromMs) return;
    const kept = Math.exp((this.forgetsFromMs - nowMs) / (FORGETS_OVER * this.unitMs));
    this.recentMs = ewma(this.normalMs, this.recentMs, kept);
    this.usualMs = ewma(this.normalMs, this.usualMs, kept);
    this.samples = kept * Math.min(this.samples, 1 / USUAL_WEIGHT);
    this.forgetsFromMs = nowMs;
  }

  /** A large value takes long on any server. A small one is padded, since scaling it up would scale up its disk time. */
  private atAverageSize(serviceMs: number, expectedMs: number): number {
    const size = this.normalMs > 0 ? expectedMs / this.normalMs : 1;
    return size >= 1 ? serviceMs / size : serviceMs + (1 - size) * this.recentMs;
  }

  private learnTrust(nowMs: number, sampleMs: number): void {
    if (nowMs - this.notedAtMs >= NEWS_TAKES * this.unitMs) {
      this.earlierSwing = this.notedSwing;
      this.notedSwing = this.recentMs / this.usualMs - 1;
      this.notedAtMs = nowMs;
    }
    this.covariance = ewma(this.covariance, this.earlierSwing * (sampleMs / this.usualMs - 1), TRUST_WEIGHT);
    this.variance = ewma(this.variance, this.earlierSwing * this.earlierSwing, TRUST_WEIGHT);
  }
}
