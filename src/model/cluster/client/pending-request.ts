import type { Value, WriteId } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import type { Outcome } from "../../actor/metrics.js";
import type { Key, Operation } from "../../workload/operation.js";
import { LatencyBreakdown } from "./latency-breakdown.js";

/** `read` is the value that a successful read of one key found. */
export type OnSettled = (outcome: Outcome, read: Value | null) => void;

/** An operation in progress on one key. A multi-get has one of these for each key. */
export class PendingRequest {
  /** Allocated only if the request needs more than one round trip. */
  breakdown: LatencyBreakdown | null = null;
  /** The value being written. Null while the request is reading. */
  value: Value | null = null;
  writeId: WriteId | null = null;
  /** Attempts so far. A read-modify-write counts its read and its write separately. */
  attemptCount = 0;
  /** The sequence number of its start in the history, or 0 if it is not recorded. */
  historyId = 0;
  settled = false;

  constructor(
    readonly operation: Operation,
    readonly key: Key,
    readonly group: number,
    readonly replicas: readonly Address[],
    readonly startMs: number,
    readonly onSettled: OnSettled,
    readonly fanOut: FanOut | null,
  ) {}

  get isReading(): boolean {
    return this.value === null && !this.settled;
  }

  /** The breakdown for the final round trip. It may be shared, so settle the request before handling another. */
  finalBreakdown(): LatencyBreakdown {
    return this.breakdown ?? sharedBreakdown.begin(this);
  }

  /** The breakdown for a round trip that another will follow. */
  ownBreakdown(): LatencyBreakdown {
    this.breakdown ??= new LatencyBreakdown().begin(this);
    return this.breakdown;
  }
}

/** Most requests take one round trip and are recorded at once, so they share this object to avoid allocation. */
const sharedBreakdown = new LatencyBreakdown();

const WORST_FIRST: readonly Outcome[] = ["unfinished", "failed", "timedOut", "ok"];

/** Combines a multi-get's keys. It has the worst of their outcomes, and the largest of their sizes and work. */
export class FanOut {
  outcome: Outcome = "ok";
  workMs = 0;
  sizeBytes = 0;

  constructor(public keysLeft: number) {}

  onKeyEnded(outcome: Outcome, workMs: number, sizeBytes: number): void {
    this.keysLeft--;
    if (WORST_FIRST.indexOf(outcome) < WORST_FIRST.indexOf(this.outcome)) this.outcome = outcome;
    this.workMs = Math.max(this.workMs, workMs);
    this.sizeBytes = Math.max(this.sizeBytes, sizeBytes);
  }
}
