import type { Request } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import type { Outcome } from "../../actor/metrics.js";

const WORST_FIRST: readonly Outcome[] = ["unfinished", "rejected", "timedOut", "ok"];

export interface UnsentBatch {
  readonly server: Address;
  readonly requests: Request[];
  /** What the network carries for them, beyond their encoded size. */
  extraBytes: number;
}

/** Combines a multi-get's keys. It has the worst of their outcomes, and the largest of their sizes and work. */
export class FanOut {
  outcome: Outcome = "ok";
  workMs = 0;
  sizeBytes = 0;

  keysLeft: number;
  /** Its reads that are about to leave. */
  unsent: UnsentBatch[] = [];

  constructor(
    readonly id: number,
    readonly keys: number,
  ) {
    this.keysLeft = keys;
  }

  onKeyEnded(outcome: Outcome, workMs: number, sizeBytes: number): void {
    this.keysLeft--;
    if (outcome !== "ok" && WORST_FIRST.indexOf(outcome) < WORST_FIRST.indexOf(this.outcome)) this.outcome = outcome;
    this.workMs = Math.max(this.workMs, workMs);
    this.sizeBytes = Math.max(this.sizeBytes, sizeBytes);
  }
}
