// Imported, because the global `process` is behind a getter that the hot path would call each time.
import { hrtime } from "node:process";

export interface Clock {
  /** Scenario time. */
  nowMs(): number;
}

/** The machine's monotonic clock, which all its threads and processes share. */
export function monotonicMs(): number {
  const time = hrtime();
  return time[0] * 1e3 + time[1] / 1e6;
}

/** Real time since the origin, divided by the slowdown. It is negative before time zero. */
export class WallClock implements Clock {
  constructor(
    private originWallMs: number,
    readonly slowdown: number,
  ) {}

  nowMs(): number {
    return (monotonicMs() - this.originWallMs) / this.slowdown;
  }

  /** For rehearsals, which have no reason to wait and must never fall behind. */
  setTo(scenarioMs: number): void {
    this.originWallMs = monotonicMs() - scenarioMs * this.slowdown;
  }
}

/** Stands still until it is moved. */
export class VirtualClock implements Clock {
  private currentMs = 0;

  nowMs(): number {
    return this.currentMs;
  }

  skipTo(scenarioMs: number): void {
    if (scenarioMs > this.currentMs) this.currentMs = scenarioMs;
  }
}
