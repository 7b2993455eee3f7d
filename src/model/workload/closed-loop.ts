import type { Outcome } from "../actor/metrics.js";
import type { Issue, Load, LoadContext } from "./load.js";

/** With no network delay a refusal takes no time, and a thread would spin on it with the clock standing still. */
const PAUSE_AFTER_FAILURE_MS = 1;

/** How many of a client's threads work from `startMs` until the next shift starts. */
export interface Shift {
  readonly startMs: number;
  readonly threads: number;
  /** A throttled thread starts its n-th request no sooner than n times this. 0 for no throttle. */
  readonly spacingMs: number;
}

export interface ClosedLoopShare {
  /** In order of time, from 0. */
  readonly shifts: readonly Shift[];
  /** It may be infinite. */
  readonly endMs: number;
  /** There are no more requests to issue. */
  isSpent(): boolean;
}

/** Threads that each start a request when their previous one has settled. */
export class ClosedLoop implements Load {
  private liveThreads: number;
  private isHalted = false;

  constructor(
    private readonly context: LoadContext,
    private readonly share: ClosedLoopShare,
    private readonly issue: Issue,
  ) {
    this.liveThreads = Math.max(...share.shifts.map(({ threads }) => threads));
  }

  start(): void {
    const threadCount = this.liveThreads;
    if (threadCount === 0) this.context.finish();
    const random = this.context.random("arrivals");
    for (let thread = 0; thread < threadCount; thread++) this.startThread(thread, random.fraction());
  }

  halt(): void {
    this.isHalted = true;
  }

  /** `offset` is where in its spacing a throttled thread starts, so that threads do not move in step. */
  private startThread(thread: number, offset: number): void {
    const { context, share } = this;
    let position = 0;
    let slotMs = 0;
    const shiftEndMs = (): number => share.shifts[position + 1]?.startMs ?? Number.POSITIVE_INFINITY;
    const isOver = (atMs: number): boolean => atMs >= share.endMs || this.isHalted || share.isSpent();
    const waitUntil = (nextMs: number): void => {
      if (isOver(nextMs)) this.retireThread();
      else context.at(nextMs, issueNext);
    };
    const joinShift = (): void => {
      while (shiftEndMs() <= context.now()) position++;
      const { threads, spacingMs } = share.shifts[position] as Shift;
      slotMs = thread < threads ? context.now() + offset * spacingMs : Number.POSITIVE_INFINITY;
      waitUntil(Math.min(slotMs, shiftEndMs()));
    };
    const issueNext = (): void => {
      if (isOver(context.now())) this.retireThread();
      else if (shiftEndMs() <= context.now()) joinShift();
      else this.issue(context.now(), onSettled);
    };
    const onSettled = (outcome: Outcome): void => {
      slotMs += (share.shifts[position] as Shift).spacingMs;
      const pauseMs = outcome === "failed" ? PAUSE_AFTER_FAILURE_MS : 0;
      const nextMs = Math.max(Math.min(slotMs, shiftEndMs()), context.now() + pauseMs);
      if (nextMs > context.now()) waitUntil(nextMs);
      else issueNext();
    };
    joinShift();
  }

  private retireThread(): void {
    if (--this.liveThreads === 0) this.context.finish();
  }
}
