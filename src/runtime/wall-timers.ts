import { monotonicMs } from "./clock.js";
import { DeadlineHeap } from "./deadline-heap.js";

/** The longest that `setTimeout` can wait. */
const TIMEOUT_WALL_MS_MAX = 2 ** 31 - 1;

/** The controller's timers. Unlike Node's own, they never fire early, and equal deadlines keep their order. */
export class WallTimers {
  private readonly callbacks = new DeadlineHeap<() => void>();
  private timeout: NodeJS.Timeout | undefined;
  private closed = false;

  at(wallMs: number, callback: () => void): void {
    this.callbacks.push(wallMs, callback);
    this.arm();
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timeout);
  }

  private arm(): void {
    clearTimeout(this.timeout);
    if (this.closed || this.callbacks.size === 0) return;
    const waitWallMs = Math.min(Math.max(this.callbacks.nextDeadlineMs - monotonicMs(), 1), TIMEOUT_WALL_MS_MAX);
    this.timeout = setTimeout(() => {
      while (!this.closed && this.callbacks.nextDeadlineMs <= monotonicMs()) this.callbacks.pop()();
      this.arm();
    }, waitWallMs);
  }
}
