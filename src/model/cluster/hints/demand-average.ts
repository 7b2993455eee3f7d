/** An average over time of a level that changes in steps, in which the past fades exponentially. */
export class DemandAverage {
  private average = 0;
  private level = 0;

  constructor(
    private readonly fadeMs: number,
    private atMs: number,
  ) {}

  at(nowMs: number): number {
    this.average = this.level + (this.average - this.level) * Math.exp((this.atMs - nowMs) / this.fadeMs);
    this.atMs = nowMs;
    return this.average;
  }

  set(nowMs: number, level: number): void {
    this.at(nowMs);
    this.level = level;
  }
}
