import type { ActorContext } from "../actor/actor.js";
import type { Outcome } from "../actor/metrics.js";

export type LoadContext = Pick<ActorContext, "now" | "at" | "random" | "metrics" | "finish">;

/** Starts one request, whose latency runs from `startMs`. */
export type Issue = (startMs: number, onSettled: (outcome: Outcome) => void) => void;

/** Decides when one client's requests start, and tells the actor's context when the last has settled. */
export interface Load {
  start(): void;
  stop?(): void;
  /** It starts nothing more, and finishes once what it has started has settled. */
  halt?(): void;
}
