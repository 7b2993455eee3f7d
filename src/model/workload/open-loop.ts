import type { Timer } from "../actor/actor.js";
import { Counter } from "../actor/metrics.js";
import type { Random } from "../actor/random.js";
import type { Issue, Load, LoadContext } from "./load.js";
import type { RateSchedule } from "./rate-schedule.js";

export interface OpenLoopShare {
  readonly ratePerMs: number;
  readonly endMs: number;
  /** The rate and the quota are in its steady time. */
  readonly rateSchedule: RateSchedule;
  /** Set when the run has a number of requests: exactly `count` of them fall in the first `spanMs`. */
  readonly quota: { readonly count: number; readonly spanMs: number } | null;
}

/** Poisson arrivals, which take no notice of how the cluster is doing. */
export class OpenLoop implements Load {
  private readonly random: Random;
  private dueMs = 0;
  private steadyDueMs = 0;
  private remaining = 0;
  private inFlight = 0;
  private next: Timer | undefined;

  constructor(
    private readonly context: LoadContext,
    private readonly share: OpenLoopShare,
    private readonly issue: Issue,
  ) {
    this.random = context.random("arrivals");
  }

  start(): void {
    const { quota, rateSchedule } = this.share;
    this.steadyDueMs = rateSchedule.toSteadyMs(this.context.now());
    // After a restart, the requests that fell in the time spent down are gone.
    if (quota !== null) {
      const unissued = quota.count - this.context.metrics.total(Counter.issued);
      this.remaining = Math.min(unissued, Math.round(quota.count * (1 - this.steadyDueMs / quota.spanMs)));
    }
    this.scheduleNext();
  }

  /** A host that fell behind still owes arrivals. The verdict needs to know how many. */
  stop(): void {
    const { rateSchedule, endMs, ratePerMs } = this.share;
    const owedMs = rateSchedule.toSteadyMs(Math.min(this.context.now(), endMs)) - this.steadyDueMs;
    if (owedMs > 0) this.context.metrics.add(Counter.missedArrivals, Math.floor(owedMs * ratePerMs));
  }

  halt(): void {
    if (this.isSpent) return;
    this.next?.cancel();
    this.dueMs = Number.POSITIVE_INFINITY;
    this.finishIfIdle();
  }

  private get isSpent(): boolean {
    return this.dueMs > this.share.endMs || this.dueMs === Number.POSITIVE_INFINITY;
  }

  private readonly arrive = (): void => {
    this.inFlight++;
    this.issue(this.dueMs, this.onSettled);
    this.scheduleNext();
  };

  private readonly onSettled = (): void => {
    this.inFlight--;
    this.finishIfIdle();
  };

  /** Each arrival follows the previous one's deadline, so a late timer does not lower the rate. */
  private scheduleNext(): void {
    this.steadyDueMs += this.nextGapMs();
    this.dueMs = this.share.rateSchedule.toScenarioMs(this.steadyDueMs);
    if (this.isSpent) this.finishIfIdle();
    else this.next = this.context.at(this.dueMs, this.arrive);
  }

  private nextGapMs(): number {
    const { ratePerMs, quota } = this.share;
    if (quota === null) return this.random.exponential() / ratePerMs;
    if (this.remaining <= 0) return Number.POSITIVE_INFINITY;
    // Given their number, Poisson arrivals are uniform over the span, and this is the earliest of those left.
    // So every client keeps its rate up to the same last moment, and the run does not tail off.
    return (quota.spanMs - this.steadyDueMs) * -Math.expm1(-this.random.exponential() / this.remaining--);
  }

  private finishIfIdle(): void {
    if (this.inFlight === 0 && this.isSpent) this.context.finish();
  }
}
