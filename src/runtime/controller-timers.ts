import { type ControllerClock, justBefore } from "./clock.js";
import { DeadlineHeap } from "./deadline-heap.js";

/** The longest that `setTimeout` can wait. */
const TIMEOUT_WALL_MS_MAX = 2 ** 31 - 1;

/**
 * The controller's timers, in scenario time. Unlike Node's own, they never fire early, and equal deadlines keep their
 * order. An adaptive clock is held just before the earliest of them. They therefore never fire late on it either, and as on
 * the virtual clock, a fault comes before a heartbeat that is due at the same instant.
 */
export class ControllerTimers {
  private readonly callbacks = new DeadlineHeap<() => void>();
  private readonly holds = new Set<{ readonly atMs: number }>();
  private timeout: NodeJS.Timeout | undefined;
  private firedMs = Number.NEGATIVE_INFINITY;
  private isFiring = false;
  private isClosed = false;

  constructor(
    private readonly clock: ControllerClock,
    private readonly slowdown: number,
  ) {
    clock.onAdvance = (): void => this.fire();
  }

  nowMs(): number {
    return Math.max(this.firedMs, this.clock.nowMs());
  }

  at(scenarioMs: number, callback: () => void): void {
    this.callbacks.push(scenarioMs, callback);
    this.arm();
  }

  /** Holds an adaptive clock just before this time until the work is done. The work must not reject. */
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
    const heldMs = [...this.holds].reduce((leastMs, { atMs }) => Math.min(leastMs, atMs), callbacks.nextDeadlineMs);
    clock.holdAt(justBefore(heldMs));
    if (callbacks.size === 0) return;
    const waitWallMs = (callbacks.nextDeadlineMs - clock.nowMs()) * this.slowdown;
    this.timeout = setTimeout(() => this.fire(), Math.min(Math.max(waitWallMs, 1), TIMEOUT_WALL_MS_MAX));
  }

  private fire(): void {
    const { clock, callbacks } = this;
    this.isFiring = true;
    while (!this.isClosed && justBefore(callbacks.nextDeadlineMs) <= clock.nowMs()) {
      this.firedMs = Math.max(this.firedMs, callbacks.nextDeadlineMs);
      callbacks.pop()();
    }
    this.isFiring = false;
    this.arm();
  }
}
