import type { Feedback } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { type CompletedRequest, NO_SERVER, type OperationKind } from "../../actor/metrics.js";
import type { Key, Operation } from "../../workload/operation.js";

/** One message that a request waited on. */
export interface Leg {
  readonly server: Address;
  readonly sentAtMs: number;
}

interface Origin {
  readonly operation: Operation;
  readonly key: Key;
  readonly replicas: readonly Address[];
  readonly startMs: number;
}

/** Books every moment of a request's latency to one cause, so that the parts add up to the whole. */
export class LatencyBreakdown implements CompletedRequest {
  kind: OperationKind = "read";
  key: Key = 0;
  replicas: readonly Address[] = [];
  server = NO_SERVER;
  sizeBytes = Number.NaN;
  startMs = Number.NaN;
  backlogMs = Number.NaN;
  networkMs = Number.NaN;
  queueMs = Number.NaN;
  serviceMs = Number.NaN;
  diskMs = Number.NaN;
  replicationMs = Number.NaN;
  retriesMs = Number.NaN;
  unansweredMs = Number.NaN;
  private longestWaitMs = Number.NaN;
  private bookedUntilMs = Number.NaN;

  /** Comes first, and may come again for another request. */
  begin({ operation, key, replicas, startMs }: Origin): this {
    this.kind = operation.kind;
    this.key = key;
    this.replicas = replicas;
    this.server = NO_SERVER;
    this.sizeBytes = operation.sizeBytes;
    this.startMs = startMs;
    this.backlogMs = 0;
    this.networkMs = 0;
    this.queueMs = 0;
    this.serviceMs = 0;
    this.diskMs = 0;
    this.replicationMs = 0;
    this.retriesMs = 0;
    this.unansweredMs = 0;
    this.longestWaitMs = Number.NEGATIVE_INFINITY;
    this.bookedUntilMs = startMs;
    return this;
  }

  answered(leg: Leg, { sojournMs, serviceMs, diskMs, replicationMs }: Feedback, nowMs: number): void {
    this.networkMs += this.book(leg, nowMs) - sojournMs;
    this.queueMs += sojournMs - serviceMs - replicationMs;
    this.serviceMs += serviceMs - diskMs;
    this.diskMs += diskMs;
    this.replicationMs += replicationMs;
  }

  retried(leg: Leg, nowMs: number): void {
    this.retriesMs += this.book(leg, nowMs);
  }

  /** The time since the last leg went to other replicas. */
  replicated(nowMs: number): void {
    this.replicationMs += nowMs - this.bookedUntilMs;
    this.bookedUntilMs = nowMs;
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
