import type { Feedback, Value } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import type { Outcome } from "../../actor/metrics.js";
import type { ClusterSettings } from "../settings.js";
import type { AttemptTable } from "./attempts.js";
import type { Duplicates } from "./duplicates.js";
import type { SentMessage } from "./latency-breakdown.js";
import type { Attempt, PendingRequest } from "./pending-request.js";
import type { RequestSender } from "./request-sender.js";
import type { Retrier } from "./retrier.js";

/** What the read and write paths use to send attempts and to report a request's outcome. */
export interface RequestContext {
  readonly context: ActorContext;
  readonly settings: ClusterSettings;
  readonly attempts: AttemptTable;
  readonly sender: RequestSender;
  readonly retrier: Retrier;
  readonly duplicates: Duplicates;
  /** The replicas to offer to the policy. */
  usable(replicas: readonly Address[]): readonly Address[];
  /** `attempt` is the last one that the request waited for. `feedback` is null if the breakdown already has it. */
  onRead(attempt: Attempt, feedback: Feedback | null, value: Value | null): void;
  onWritten(attempt: Attempt, feedback: Feedback, result?: Value | null): void;
  giveUp(request: PendingRequest, sent: SentMessage, outcome: Outcome): void;
}
