import type { Address } from "../actor/actor.js";
import { NO_SERVER, type OperationKind, type Settlement } from "../actor/metrics.js";
import type { Feedback } from "../wire/generated/codec.js";
import type { Key } from "../workload/operation.js";

/** Not 0: V8 would lay these fields out for integers, and can then be left converting every new journey. */
const NO_TIME_MS = -0;

/** One message that a request waited on. */
interface Leg {
  readonly server: Address;
  readonly sentAtMs: number;
}

/** Books every moment of a request's latency to one cause, so that the parts add up to the whole. */
export class Journey implements Settlement {
  server = NO_SERVER;
  backlogMs = NO_TIME_MS;
  networkMs = NO_TIME_MS;
  queueMs = NO_TIME_MS;
  serviceMs = NO_TIME_MS;
  retriesMs = NO_TIME_MS;
  unansweredMs = NO_TIME_MS;
  private longestWaitMs = Number.NEGATIVE_INFINITY;
  private bookedUntilMs = Number.NaN;

  constructor(
    readonly kind: OperationKind,
    readonly key: Key,
    readonly replicas: readonly Address[],
    readonly startMs: number,
  ) {
    this.bookedUntilMs = startMs;
  }

  answered(leg: Leg, { sojournMs, serviceMs }: Feedback, nowMs: number): void {
    this.networkMs += this.book(leg, nowMs) - sojournMs;
    this.queueMs += sojournMs - serviceMs;
    this.serviceMs += serviceMs;
  }

  retried(leg: Leg, nowMs: number): void {
    this.retriesMs += this.book(leg, nowMs);
  }

  gaveUp(leg: Leg, nowMs: number): void {
    this.unansweredMs += this.book(leg, nowMs);
  }

  /** Books the time before the sending as backlog, and returns the time since. */
  private book({ server, sentAtMs }: Leg, nowMs: number): number {
    const leftAtMs = server === NO_SERVER ? nowMs : sentAtMs;
    this.backlogMs += leftAtMs - this.bookedUntilMs;
    this.bookedUntilMs = nowMs;
    if (nowMs - leftAtMs > this.longestWaitMs) {
      this.longestWaitMs = nowMs - leftAtMs;
      this.server = server;
    }
    return nowMs - leftAtMs;
  }
}
