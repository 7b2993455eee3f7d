import type { ActorContext } from "../actor/actor.js";
import type { Outcome } from "../actor/metrics.js";

export type LoadContext = Pick<ActorContext, "now" | "at" | "random" | "metrics" | "finish">;

export type OnOutcome = (outcome: Outcome) => void;

/** Starts one request, whose latency runs from `startMs`. */
export type IssueRequest = (startMs: number, onSettled: OnOutcome) => void;

/** Decides when one client's requests start, and calls the context's `finish` when the last has settled. */
export interface LoadGenerator {
  start(): void;
  stop?(): void;
  /** Stops issuing requests, and finishes once those in flight have settled. */
  drain?(): void;
}
