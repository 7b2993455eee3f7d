import type { Feedback, Value } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import type { Outcome } from "../../actor/metrics.js";
import type { ClusterSettings } from "../settings.js";
import type { Attempt, Attempts } from "./attempts.js";
import type { Call } from "./call.js";
import type { Leg } from "./latency-breakdown.js";
import type { RequestSender } from "./request-sender.js";
import type { Retrier } from "./retrier.js";

/** What each way of reading and writing has to work with, and where it hands in its outcome. */
export interface RequestContext {
  readonly context: ActorContext;
  readonly settings: ClusterSettings;
  readonly attempts: Attempts;
  readonly sender: RequestSender;
  readonly retrier: Retrier;
  /** Those of these replicas that are not taken for dead, or all of them if none is left. */
  usable(replicas: readonly Address[]): readonly Address[];
  /** `attempt` is the last that the call waited for. Its feedback is null if that leg is booked already. */
  onRead(attempt: Attempt, feedback: Feedback | null, value: Value | null): void;
  onWritten(attempt: Attempt, feedback: Feedback): void;
  giveUp(call: Call, leg: Leg, outcome: Outcome): void;
}
