import type { Feedback } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { type CompletedRequest, NO_SERVER, type OperationKind, type TracedAttempt } from "../../actor/metrics.js";
import type { Key, Operation } from "../../workload/operation.js";

/** One message that a request waited on. `server` is `NO_SERVER` if it was never sent. */
export interface SentMessage {
  readonly server: Address;
  readonly sentAtMs: number;
  readonly wasUnrouted?: boolean;
}

export const NEVER_SENT: SentMessage = { server: NO_SERVER, sentAtMs: Number.NaN };

type RequestStart = Pick<CompletedRequest, "key" | "replicas" | "startMs"> & { readonly operation: Operation };

/** Attributes every moment of a request's latency to one cause, so that the parts add up to the whole. */
export class LatencyBreakdown implements CompletedRequest {
  kind: OperationKind = "read";
  key: Key = 0;
  replicas: readonly Address[] = [];
  server = NO_SERVER;
  sizeBytes = Number.NaN;
  startMs = Number.NaN;
  backlogMs = Number.NaN;
  unroutedMs = Number.NaN;
  networkMs = Number.NaN;
  queueMs = Number.NaN;
  serviceMs = Number.NaN;
  diskMs = Number.NaN;
  replicationMs = Number.NaN;
  retriesMs = Number.NaN;
  unansweredMs = Number.NaN;
  stallMs = Number.NaN;
  tierMs = Number.NaN;
  fillWaitMs = Number.NaN;
  /** The service and disk time of the replies that were used, whether or not it overlapped other attempts. */
  workMs = Number.NaN;
  lastAttempt: TracedAttempt | null = null;
  attemptsBeforeMoves: TracedAttempt[] | null = null;
  private longestWaitMs = Number.NaN;
  private accountedUntilMs = Number.NaN;

  /** Starts the breakdown of a request. Call it again to reuse the object. */
  begin({ operation, key, replicas, startMs }: RequestStart): this {
    this.kind = operation.kind;
    this.key = key;
    this.replicas = replicas;
    this.server = NO_SERVER;
    this.sizeBytes = operation.sizeBytes;
    this.startMs = startMs;
    this.backlogMs = 0;
    this.unroutedMs = 0;
    this.networkMs = 0;
    this.queueMs = 0;
    this.serviceMs = 0;
    this.diskMs = 0;
    this.replicationMs = 0;
    this.retriesMs = 0;
    this.unansweredMs = 0;
    this.stallMs = 0;
    this.tierMs = 0;
    this.fillWaitMs = 0;
    this.workMs = 0;
    this.longestWaitMs = Number.NEGATIVE_INFINITY;
    this.accountedUntilMs = startMs;
    return this;
  }

  /** `heldMs` is how long the reply waited for a paused client. */
  addReply(sent: SentMessage, feedback: Feedback, nowMs: number, heldMs: number): void {
    const { sojournMs, serviceMs, diskMs, replicationMs, stall, syncMs, coordinated } = feedback;
    const waitMs = this.addWait(sent, nowMs);
    const stallMs = stall === null ? 0 : stall.beforeMs + stall.duringMs;
    const queueMs = Math.max(0, sojournMs - serviceMs - replicationMs - syncMs - (stall?.duringMs ?? 0));
    const backlogMs = heldMs + (coordinated?.backlogMs ?? 0);
    const retriesMs = coordinated?.retriesMs ?? 0;
    const explainedMs = queueMs + serviceMs + replicationMs + syncMs + stallMs + backlogMs + retriesMs;
    const roundTripMs = Math.max(nowMs - sent.sentAtMs, explainedMs);
    // If the attempt overlapped one that is already accounted for, the rest of the wait is split in proportion.
    const share = waitMs === roundTripMs ? 1 : waitMs / roundTripMs;
    this.networkMs += share * (roundTripMs - explainedMs);
    this.backlogMs += share * backlogMs;
    this.retriesMs += share * retriesMs;
    this.queueMs += share * queueMs;
    this.serviceMs += share * (serviceMs - diskMs);
    this.diskMs += share * (diskMs + syncMs);
    this.replicationMs += share * replicationMs;
    this.stallMs += share * stallMs;
    this.workMs += serviceMs;
    if (coordinated && this.server === sent.server) this.server = coordinated.server;
  }

  addRetry(sent: SentMessage, nowMs: number): void {
    if (nowMs >= this.accountedUntilMs) this.retriesMs += this.addWait(sent, nowMs);
  }

  addBackoff(nowMs: number): void {
    this.retriesMs += nowMs - this.accountedUntilMs;
    this.accountedUntilMs = nowMs;
  }

  /** Attributes the time since the last reply to replication. */
  addReplication(nowMs: number): void {
    this.replicationMs += nowMs - this.accountedUntilMs;
    this.accountedUntilMs = nowMs;
  }

  /** `heldMs` is how long a pause of the client held the reply or the timeout. */
  addTier(sent: SentMessage, nowMs: number, heldMs: number): void {
    const waitMs = this.addWait(sent, nowMs);
    this.backlogMs += Math.min(heldMs, waitMs);
    this.tierMs += Math.max(0, waitMs - heldMs);
  }

  addFillWait(nowMs: number): void {
    this.fillWaitMs += nowMs - this.accountedUntilMs;
    this.accountedUntilMs = nowMs;
  }

  addUnanswered(sent: SentMessage, nowMs: number): void {
    this.unansweredMs += this.addWait(sent, nowMs);
  }

  /** Attributes the time before the message was sent to the backlog, and returns the rest of the time not yet attributed. */
  private addWait({ server, sentAtMs, wasUnrouted }: SentMessage, nowMs: number): number {
    const leftAtMs = server === NO_SERVER ? nowMs : Math.min(nowMs, Math.max(sentAtMs, this.accountedUntilMs));
    this.backlogMs += leftAtMs - this.accountedUntilMs;
    if (wasUnrouted) this.unroutedMs += leftAtMs - this.accountedUntilMs;
    this.accountedUntilMs = nowMs;
    if (nowMs - leftAtMs > this.longestWaitMs) {
      this.longestWaitMs = nowMs - leftAtMs;
      this.server = server;
    }
    return nowMs - leftAtMs;
  }
}
