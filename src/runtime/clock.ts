import { performance } from "node:perf_hooks";

/** What `Clock.readFor` returns when the event may not run yet. */
export const NOT_YET = Number.NEGATIVE_INFINITY;

/** A time that is earlier only by a rounding error, at which an event that is due at `scenarioMs` may not run yet. */
export function justBefore(scenarioMs: number): number {
  return scenarioMs * (1 - Number.EPSILON) - Number.MIN_VALUE;
}

/** Scenario time, as a host sees it. */
export interface Clock {
  nowMs(): number;
  /**
   * The time at which the host runs its next event, which is due at `dueMs`. A value below `dueMs` means that the event
   * must wait.
   */
  readFor(dueMs: number): number;
}

/** Scenario time, as the controller sees it. */
export interface ControllerClock {
  /** Set by the controller. A clock whose readings come in steps calls it on reaching its hold. */
  onAdvance?: () => void;
  /** Sets time zero. Returns the reading of `monotonicMs` at which it falls. */
  start(): number;
  nowMs(): number;
  /** An adaptive clock stops at this time, until a later call moves the limit. */
  holdAt(scenarioMs: number): void;
  /** How overdue an event may become before an adaptive clock is held for it. */
  setTolerance(toleranceMs: number): void;
}

/** The least of several tries, because being preempted between the two readings can only make the difference larger. */
const PERFORMANCE_ORIGIN_MS = Math.min(
  ...Array.from({ length: 16 }, () => -performance.now() + Number(process.hrtime.bigint()) / 1e6),
);

/** The machine's monotonic clock, which all its threads and processes share. Unlike `hrtime`, it makes no garbage. */
export function monotonicMs(): number {
  return PERFORMANCE_ORIGIN_MS + performance.now();
}

/** The plain clock: real time since the origin, divided by the slowdown. It is negative before time zero. */
export class WallClock implements Clock {
  constructor(
    public originWallMs: number,
    readonly slowdown: number,
  ) {}

  nowMs(): number {
    return (monotonicMs() - this.originWallMs) / this.slowdown;
  }

  readFor(): number {
    return this.nowMs();
  }

  wallMsAt(scenarioMs: number): number {
    return this.originWallMs + scenarioMs * this.slowdown;
  }
}

/** The controller's side of the plain clock, which nothing can hold. */
export class PlainControllerClock implements ControllerClock {
  private originWallMs = Number.POSITIVE_INFINITY;

  /** Time zero comes `leadWallMs` after the start, so that every host has built its actors by then. */
  constructor(
    private readonly slowdown: number,
    private readonly leadWallMs: number,
  ) {}

  start(): number {
    this.originWallMs = monotonicMs() + this.leadWallMs;
    return this.originWallMs;
  }

  nowMs(): number {
    return (monotonicMs() - this.originWallMs) / this.slowdown;
  }

  holdAt(): void {}

  setTolerance(): void {}
}

/** Stands still until it is moved. */
export class VirtualClock implements Clock {
  private currentMs = 0;

  nowMs(): number {
    return this.currentMs;
  }

  readFor(): number {
    return this.currentMs;
  }

  skipTo(scenarioMs: number): void {
    if (scenarioMs > this.currentMs) this.currentMs = scenarioMs;
  }
}
