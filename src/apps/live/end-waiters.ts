import { setTimeout as sleep } from "node:timers/promises";

/** Shorter than the limit on a silent connection. */
const WAIT_MS_MAX = 5000;
/** A page asks again as soon as it is answered, so one that is between two requests is back within this time. */
const GRACE_MS = 300;

/** The requests that wait for the run's end. The port closes soon after that, so a page that only polled would miss it. */
export class EndWaiters {
  private readonly waiting = new Set<() => void>();
  private hasEnded = false;
  private lastSeenWallMs = Number.NEGATIVE_INFINITY;

  /** Resolves when the run has ended, or after a few seconds. */
  wait(): Promise<void> {
    if (this.hasEnded) return Promise.resolve();
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.waiting.delete(wake);
        this.lastSeenWallMs = performance.now();
        resolve();
      };
      const timer = setTimeout(wake, WAIT_MS_MAX);
      this.waiting.add(wake);
    });
  }

  /** Resolves once those who were waiting have had time to get their answers. */
  async release(): Promise<void> {
    this.hasEnded = true;
    for (const wake of this.waiting) wake();
    if (performance.now() - this.lastSeenWallMs < WAIT_MS_MAX) await sleep(GRACE_MS);
  }
}
