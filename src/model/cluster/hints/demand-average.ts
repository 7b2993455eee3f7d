/** An exponentially weighted time average of a level that changes in steps. */
export class DemandAverage {
  private average = 0;
  private level = 0;

  constructor(
    private readonly timeConstantMs: number,
    private atMs: number,
  ) {}

  at(nowMs: number): number {
    this.average = this.level + (this.average - this.level) * Math.exp((this.atMs - nowMs) / this.timeConstantMs);
    this.atMs = nowMs;
    return this.average;
  }

  set(nowMs: number, level: number): void {
    this.at(nowMs);
    this.level = level;
  }
}
