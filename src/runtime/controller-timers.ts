import type { ControllerClock } from "./clock.js";
import { DeadlineHeap } from "./deadline-heap.js";

/** The longest that `setTimeout` can wait. */
const TIMEOUT_WALL_MS_MAX = 2 ** 31 - 1;

/**
 * The controller's timers, in scenario time. Unlike Node's own, they never fire early, and equal deadlines keep their
 * order. An adaptive clock is held at the earliest of them, so they never fire late on it either.
 */
export class ControllerTimers {
  private readonly callbacks = new DeadlineHeap<() => void>();
  private readonly holds = new Set<{ readonly atMs: number }>();
  private timeout: NodeJS.Timeout | undefined;
  private isFiring = false;
  private isClosed = false;

  constructor(
    private readonly clock: ControllerClock,
    private readonly slowdown: number,
  ) {
    clock.onAdvance = (): void => this.fire();
  }

  at(scenarioMs: number, callback: () => void): void {
    this.callbacks.push(scenarioMs, callback);
    this.arm();
  }

  /** Holds an adaptive clock at this time until the work is done. The work must not reject. */
  holdUntil(work: Promise<void>, atMs: number): void {
    const hold = { atMs };
    this.holds.add(hold);
    this.arm();
    void work.then(() => {
      this.holds.delete(hold);
      this.arm();
    });
  }

  /** No more timers fire, and an adaptive clock stays where it is. */
  close(): void {
    this.isClosed = true;
    clearTimeout(this.timeout);
    this.clock.holdAt(this.clock.nowMs());
  }

  private arm(): void {
    // While a callback runs, the clock must stay held at its deadline.
    if (this.isClosed || this.isFiring) return;
    const { clock, callbacks } = this;
    clearTimeout(this.timeout);
    clock.holdAt([...this.holds].reduce((leastMs, { atMs }) => Math.min(leastMs, atMs), callbacks.nextDeadlineMs));
    if (callbacks.size === 0) return;
    const waitWallMs = (callbacks.nextDeadlineMs - clock.nowMs()) * this.slowdown;
    this.timeout = setTimeout(() => this.fire(), Math.min(Math.max(waitWallMs, 1), TIMEOUT_WALL_MS_MAX));
  }

  private fire(): void {
    this.isFiring = true;
    while (!this.isClosed && this.callbacks.nextDeadlineMs <= this.clock.nowMs()) this.callbacks.pop()();
    this.isFiring = false;
    this.arm();
  }
}
