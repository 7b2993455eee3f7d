/** From `startMs` until the next one starts, requests arrive this many times as fast as the workload's own rate. */
export interface Beat {
  readonly startMs: number;
  readonly factor: number;
}

/**
 * Maps a run whose rate changes onto a steady one. Poisson arrivals are drawn in steady time and then mapped back,
 * so a phase changes nothing before it, and a count of requests still comes out exact.
 */
export class RateSchedule {
  private readonly beats: Array<Beat & { readonly steadyStartMs: number }> = [];

  /** In order of time. */
  constructor(beats: readonly Beat[]) {
    for (const beat of beats) this.beats.push({ ...beat, steadyStartMs: this.toSteadyMs(beat.startMs) });
  }

  toSteadyMs(scenarioMs: number): number {
    const beat = this.beats.findLast(({ startMs }) => startMs <= scenarioMs);
    return beat === undefined ? scenarioMs : beat.steadyStartMs + (scenarioMs - beat.startMs) * beat.factor;
  }

  toScenarioMs(steadyMs: number): number {
    if (this.beats.length === 0) return steadyMs;
    const beat = this.beats.findLast(({ steadyStartMs }) => steadyStartMs <= steadyMs);
    return beat === undefined ? steadyMs : beat.startMs + (steadyMs - beat.steadyStartMs) / beat.factor;
  }
}
