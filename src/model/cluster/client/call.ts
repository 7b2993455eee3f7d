import type { Value, WriteId } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import type { Outcome } from "../../actor/metrics.js";
import type { Key, Operation } from "../../workload/operation.js";
import { LatencyBreakdown } from "./latency-breakdown.js";

/** `read` is what a successful read of one key found. */
export type OnSettled = (outcome: Outcome, read: Value | null) => void;

/** The work on one key of an operation in progress. Only a multi-get has more than one. */
export class Call {
  /** Null until it has a leg behind it and another to come. */
  breakdown: LatencyBreakdown | null = null;
  /** Set once it has begun to write. Until then it is reading. */
  value: Value | null = null;
  writeId: WriteId | null = null;
  /** In its present part, reading or writing. */
  tries = 0;
  /** Its beginning in the history. 0 if it has none. */
  step = 0;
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

  /** For a leg that ends the call. The journey is good only until the call is settled. */
  lastLeg(): LatencyBreakdown {
    return this.breakdown ?? passingJourney.begin(this);
  }

  earlierLeg(): LatencyBreakdown {
    this.breakdown ??= new LatencyBreakdown().begin(this);
    return this.breakdown;
  }
}

/** Nearly every request has one leg, and is booked and recorded in one step. Those all use this, and allocate none. */
const passingJourney = new LatencyBreakdown();

const WORST_FIRST: readonly Outcome[] = ["unfinished", "failed", "timedOut", "ok"];

/** A multi-get. It ends with its slowest key, and fares as its worst. No server can make it quicker than its largest. */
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
