/** From `startMs` until the next change, the workload's base rate is multiplied by `factor`. */
export interface RateChange {
  readonly startMs: number;
  readonly factor: number;
}

/**
 * Converts between scenario time and "steady time", in which the arrival rate is constant. Arrivals are drawn in steady
 * time, so a phase does not affect the arrivals before it, and a fixed number of requests stays exact.
 */
export class RateSchedule {
  private readonly changes: Array<RateChange & { readonly steadyStartMs: number }> = [];

  /** `changes` must be in order of time. */
  constructor(changes: readonly RateChange[]) {
    for (const change of changes) this.changes.push({ ...change, steadyStartMs: this.toSteadyMs(change.startMs) });
  }

  toSteadyMs(scenarioMs: number): number {
    const change = this.changes.findLast(({ startMs }) => startMs <= scenarioMs);
    return change === undefined ? scenarioMs : change.steadyStartMs + (scenarioMs - change.startMs) * change.factor;
  }

  toScenarioMs(steadyMs: number): number {
    if (this.changes.length === 0) return steadyMs;
    const change = this.changes.findLast(({ steadyStartMs }) => steadyStartMs <= steadyMs);
    return change === undefined ? steadyMs : change.startMs + (steadyMs - change.steadyStartMs) / change.factor;
  }
}
