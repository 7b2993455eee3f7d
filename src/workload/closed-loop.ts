import type { ActorContext } from "../actor/actor.js";
import { Counter, type Outcome } from "../actor/metrics.js";
import type { Issue, Load } from "./load.js";

/** With no network delay a refusal takes no time, and a thread would spin on it with the clock standing still. */
const PAUSE_AFTER_FAILURE_MS = 1;

export interface ClosedLoopShare {
  readonly threads: number;
  /** A throttled thread starts its n-th request no sooner than n times this. 0 for no throttle. */
  readonly spacingMs: number;
  /** Both may be infinite. */
  readonly requests: number;
  readonly endMs: number;
}

/** Threads that each start a request when their previous one has settled. */
export class ClosedLoop implements Load {
  private liveThreads: number;

  constructor(
    private readonly context: ActorContext,
    private readonly share: ClosedLoopShare,
    private readonly issue: Issue,
  ) {
    this.liveThreads = share.threads;
  }

  start(): void {
    if (this.share.threads === 0) this.context.finish();
    const random = this.context.random("arrivals");
    for (let thread = 0; thread < this.share.threads; thread++) {
      this.startThread(this.context.now() + random.fraction() * this.share.spacingMs);
    }
  }

  private startThread(firstMs: number): void {
    const { context, share } = this;
    let slotMs = firstMs;
    const isOver = (atMs: number): boolean =>
      atMs >= share.endMs || context.metrics.total(Counter.issued) >= share.requests;
    const issueNext = (): void => {
      if (isOver(context.now())) this.retireThread();
      else this.issue(context.now(), onSettled);
    };
    const onSettled = (outcome: Outcome): void => {
      slotMs += share.spacingMs;
      const nextMs = Math.max(slotMs, context.now() + (outcome === "failed" ? PAUSE_AFTER_FAILURE_MS : 0));
      if (isOver(nextMs)) this.retireThread();
      else if (nextMs > context.now()) context.at(nextMs, issueNext);
      else issueNext();
    };
    context.at(Math.min(firstMs, share.endMs), issueNext);
  }

  private retireThread(): void {
    if (--this.liveThreads === 0) this.context.finish();
  }
}
