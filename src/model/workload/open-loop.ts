import type { Timer } from "../actor/actor.js";
import { Counter } from "../actor/metrics.js";
import type { Random } from "../actor/random.js";
import type { IssueRequest, LoadContext, LoadGenerator } from "./load-generator.js";
import type { RateSchedule } from "./rate-schedule.js";

export interface OpenLoopShare {
  readonly ratePerMs: number;
  readonly endMs: number;
  /** `ratePerMs` and `quota` are in this schedule's steady time. */
  readonly rateSchedule: RateSchedule;
  /** Set when the run has a number of requests: exactly `count` of them fall in the first `spanMs`. */
  readonly quota: { readonly count: number; readonly spanMs: number } | null;
}

/** Poisson arrivals, independent of how quickly the cluster answers. */
export class OpenLoop implements LoadGenerator {
  private readonly random: Random;
  private dueMs = 0;
  private steadyDueMs = 0;
  private remaining = 0;
  private inFlight = 0;
  private next: Timer | undefined;

  constructor(
    private readonly context: LoadContext,
    private readonly share: OpenLoopShare,
    private readonly issue: IssueRequest,
  ) {
    this.random = context.random("arrivals");
  }

  start(): void {
    const { quota, rateSchedule } = this.share;
    this.steadyDueMs = rateSchedule.toSteadyMs(this.context.now());
    // After a restart, skip the requests that were due while the client was down.
    if (quota !== null) {
      const unissued = quota.count - this.context.metrics.total(Counter.issued);
      this.remaining = Math.min(unissued, Math.round(quota.count * (1 - this.steadyDueMs / quota.spanMs)));
    }
    this.scheduleNext();
  }

  /** Counts the arrivals that were due but never issued because the host fell behind, for the fidelity verdict. */
  stop(): void {
    const { rateSchedule, endMs, ratePerMs } = this.share;
    const overdueMs = rateSchedule.toSteadyMs(Math.min(this.context.now(), endMs)) - this.steadyDueMs;
    if (overdueMs > 0) this.context.metrics.add(Counter.missedArrivals, Math.floor(overdueMs * ratePerMs));
  }

  drain(): void {
    if (this.isExhausted) return;
    this.next?.cancel();
    this.dueMs = Number.POSITIVE_INFINITY;
    this.finishIfIdle();
  }

  private get isExhausted(): boolean {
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

  /** Each gap starts at the previous arrival's due time, so that a late timer does not lower the rate. */
  private scheduleNext(): void {
    this.steadyDueMs += this.nextGapMs();
    this.dueMs = this.share.rateSchedule.toScenarioMs(this.steadyDueMs);
    if (this.isExhausted) this.finishIfIdle();
    else this.next = this.context.at(this.dueMs, this.arrive);
  }

  private nextGapMs(): number {
    const { ratePerMs, quota } = this.share;
    if (quota === null) return this.random.exponential() / ratePerMs;
    if (this.remaining <= 0) return Number.POSITIVE_INFINITY;
    // Given their number, Poisson arrivals are uniform over the span, and this draws the earliest of those left. Every
    // client thus keeps its rate until the same final moment, and the load does not tail off.
    return (quota.spanMs - this.steadyDueMs) * -Math.expm1(-this.random.exponential() / this.remaining--);
  }

  private finishIfIdle(): void {
    if (this.inFlight === 0 && this.isExhausted) this.context.finish();
  }
}
