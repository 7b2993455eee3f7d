import type { Outcome } from "../actor/metrics.js";

/** Starts one request, whose latency runs from `startMs`. */
export type Issue = (startMs: number, onSettled: (outcome: Outcome) => void) => void;

/** Decides when one client's requests start, and tells the actor's context when the last has settled. */
export interface Load {
  start(): void;
  stop?(): void;
}
