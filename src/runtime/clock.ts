import { performance } from "node:perf_hooks";

export interface Clock {
  /** Scenario time. */
  nowMs(): number;
}

/** The quickest of a few tries, since being preempted between the two readings can only add to it. */
const PERFORMANCE_ORIGIN_MS = Math.min(
  ...Array.from({ length: 16 }, () => -performance.now() + Number(process.hrtime.bigint()) / 1e6),
);

/** The machine's monotonic clock, which all its threads and processes share. Unlike `hrtime`, it makes no garbage. */
export function monotonicMs(): number {
  return PERFORMANCE_ORIGIN_MS + performance.now();
}

/** Real time since the origin, divided by the slowdown. It is negative before time zero. */
export class WallClock implements Clock {
  constructor(
    public originWallMs: number,
    readonly slowdown: number,
  ) {}

  nowMs(): number {
    return (monotonicMs() - this.originWallMs) / this.slowdown;
  }

  wallMsAt(scenarioMs: number): number {
    return this.originWallMs + scenarioMs * this.slowdown;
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
