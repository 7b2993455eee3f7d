import { Action, type Copy, type Feedback, type Reply, Routing } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import { NO_SERVER } from "../../actor/metrics.js";
import type { FeedbackFields, Observation, Policy, Ranking, Read } from "../../policies/policy.js";
import { ABSENT_BYTES } from "../../workload/operation.js";
import { BoardView } from "../board/board-view.js";
import { SenderRow } from "../board/sender-row.js";
import type { CostModel } from "../cost-model.js";
import { packMessage, packRequest } from "../messages.js";
import { addressOf, isServer } from "../names.js";
import { ActorPolicyContext, clientSideOf } from "../policy-context.js";
import { unpackFeedback } from "../policy-feedback.js";
import { type ClusterSettings, clientGroupOf } from "../settings.js";
import type { AttemptTable } from "./attempts.js";
import { Batcher } from "./batcher.js";
import type { Attempt } from "./pending-request.js";
import { Selector } from "./selector.js";

/** A dead server sends no late replies, so only this many timed-out attempts are remembered. The oldest is dropped. */
const TIMED_OUT_MAX = 1024;

/** What an observation needs to know of its request. */
type Sent = Pick<Attempt, "server" | "sentAtMs" | "key" | "value">;

/** Sends a client's attempts, using its policy to choose replicas, and reports replies and failures to the policy. */
export class RequestSender {
  /** The ring's epoch, which every request carries. */
  epoch = 0;
  /** Undefined under a central policy. */
  private selector: Selector<Attempt> | undefined;
  private policyContext: ActorPolicyContext | undefined;
  private feedbackFields: FeedbackFields = {};
  private readonly batcher: Batcher;
  private readonly row: SenderRow | undefined;
  /** By attempt id, oldest first. Empty unless the policy listens for late replies. */
  private readonly timedOut = new Map<number, Sent>();

  constructor(
    private readonly context: ActorContext,
    private readonly settings: ClusterSettings,
    policy: Policy,
    private readonly attempts: AttemptTable,
    private readonly costModel: CostModel,
    /** Must send the attempt to that server. */
    private readonly onChosen: (attempt: Attempt, server: Address, ranking: Ranking) => void,
  ) {
    this.batcher = new Batcher(context);
    this.row = settings.usesBoard ? new SenderRow(context, settings, costModel) : undefined;
    this.setPolicy(policy, clientGroupOf(settings, context.self)?.policy ?? 0);
  }

  get generation(): number {
    return this.policyContext?.generation ?? 0;
  }

  /** The new policy starts with no state. Reads in the old policy's backlog are still sent by the old policy. */
  setPolicy({ definition, ...policy }: Policy, generation: number): void {
    const { context, settings, attempts } = this;
    if ("schedule" in definition) return;
    this.policyContext?.cancelTimers();
    const client = Object.assign(
      new ActorPolicyContext(context, settings, "policy", generation, clientSideOf(settings, context.self)),
      {
        outstanding: (server: Address): number => attempts.outstanding(server),
        board: new BoardView(context, settings, this.costModel),
      },
    );
    this.policyContext = client;
    this.feedbackFields = definition.feedback ?? {};
    this.selector = new Selector(context, { definition, ...policy }, client, this.onChosen, settings);
  }

  onMessage(from: Address, bytes: Uint8Array, generation: number): void {
    if (generation === this.generation) this.selector?.ranking.onMessage?.(from, bytes);
  }

  /** Sends an attempt to the replica that the policy chooses, or to the scheduler under a central policy. */
  sendByPolicy(attempt: Attempt): void {
    if (this.selector === undefined) this.send(attempt, addressOf(this.settings, "scheduler") as Address);
    else this.selector.submit(attempt);
  }

  /** Rate control cannot hold a shadow read back, but it does count it. */
  sendShadow(attempt: Attempt, to: Address): void {
    this.selector?.rateControl?.onSend(to);
    this.send(attempt, to);
  }

  send(attempt: Attempt, to: Address, routing: Routing = Routing.ANY_REPLICA): void {
    const { key, scanLength, value, request } = attempt;
    const readAction = scanLength > 0 ? Action.SCAN : attempt.isDigest ? Action.DIGEST : Action.GET;
    const { isToCoordinator } = attempt.route;
    const row = isServer(this.settings, to) ? this.row : undefined;
    const assumedBytes = request.operation.findsNothing ? ABSENT_BYTES : attempt.sizeBytes;
    // A partial update carries only the fields that it changes, but a repair carries the whole value.
    const carriedBytes =
      value === null ? 0 : value === request.value ? request.operation.writtenBytes : value.sizeBytes;
    const message = {
      id: attempt.id,
      incarnation: this.context.incarnation,
      action: value === null ? readAction : Action.PUT,
      record: typeof key === "number" ? key : 0,
      name: typeof key === "string" ? key : null,
      value,
      scanLength,
      releasedAtMs: request.startMs,
      assigned:
        row?.assign(to, scanLength, value?.sizeBytes ?? this.costModel.bytesRead(attempt), value !== null) ?? null,
      forwarding: null,
      routing: isToCoordinator ? Routing.COORDINATOR : routing,
      writeId: request.writeId,
      sizeBytes: typeof key === "string" && value === null ? assumedBytes : isToCoordinator ? carriedBytes : 0,
      epoch: this.epoch,
      copy: value === null ? this.copyOf(attempt) : null,
      command: request.operation.command ?? null,
    };
    const realBytes = (value?.content ?? message.command)?.length ?? 0;
    this.attempts.markSent(attempt, to);
    const extraBytes = Math.max(0, carriedBytes - realBytes);
    if (request.fanOut !== null && isServer(this.settings, to)) {
      this.batcher.add(request.fanOut, to, message, extraBytes);
      return;
    }
    const bytes = packRequest(message);
    // The board's bookkeeping is sent with the request, but a real request would not carry it.
    const boardBytes =
      message.assigned === null ? 0 : bytes.length - packRequest({ ...message, assigned: null }).length;
    this.context.send(to, bytes, "main", extraBytes - boardBytes);
  }

  /** The attempt stays open until its server confirms the cancel, or answers after all. */
  cancel(attempt: Attempt): void {
    const { server, readId } = attempt;
    const { self: client, incarnation } = this.context;
    if (server === NO_SERVER) return;
    attempt.cancelledAtMs = this.context.now();
    this.context.send(server, packMessage({ cancel: { client, incarnation, readId } }));
  }

  onCancelled({ policyRead, server }: Attempt): void {
    if (policyRead !== null) this.selector?.ranking.onCancelled?.(policyRead, server);
  }

  onForwarded(attempt: Attempt, from: Address): void {
    const { policyRead } = attempt;
    // A cancel that was already on its way has missed the read.
    if (!Number.isNaN(attempt.cancelledAtMs)) this.cancel(attempt);
    if (policyRead !== null) this.selector?.ranking.onForwarded?.(policyRead, from, attempt.server);
  }

  onAnswer(read: Read, server: Address): void {
    this.selector?.ranking.onAnswer?.(read, server);
  }

  onReply(attempt: Attempt, reply: Reply): void {
    const { selector } = this;
    if (selector === undefined || !this.isForPolicy(reply)) return;
    selector.onHeard(attempt.server);
    if (selector.observes) selector.onReply(this.observationOf(attempt, reply), attempt.value === null);
  }

  /** Call with a reply whose attempt is no longer open. */
  onLateReply(from: Address, reply: Reply): void {
    const sent = this.timedOut.get(reply.id);
    if (sent === undefined || reply.feedback === null || !this.isForPolicy(reply)) return;
    this.timedOut.delete(reply.id);
    this.selector?.ranking.onLateReply?.(this.observationOf({ ...sent, server: from }, reply));
  }

  onFailure({ id, server, sentAtMs, key, value, group }: Attempt, cause: "rejected" | "timedOut"): void {
    const { selector, timedOut } = this;
    if (server === NO_SERVER) {
      selector?.release(group);
      return;
    }
    selector?.ranking.onFailure?.(server, this.context.now() - sentAtMs, cause);
    if (cause === "rejected" || selector?.ranking.onLateReply === undefined) return;
    timedOut.set(id, { server, sentAtMs, key, value });
    if (timedOut.size > TIMED_OUT_MAX) timedOut.delete(timedOut.keys().next().value as number);
  }

  private isForPolicy({ policyFeedback }: Reply): boolean {
    return (policyFeedback?.generation ?? 0) === this.generation;
  }

  private observationOf({ server, sentAtMs, key, value }: Sent, reply: Reply): Observation {
    const { waiting, serviceMs, sojournMs, arrivalsPerMs, completionsPerMs } = reply.feedback as Feedback;
    return {
      server,
      key,
      sizeBytes: (value ?? reply.value)?.sizeBytes ?? 0,
      responseMs: this.context.now() - sentAtMs,
      waiting,
      serviceMs,
      sojournMs,
      arrivalsPerMs,
      completionsPerMs,
      feedback: unpackFeedback(this.feedbackFields, reply.policyFeedback),
    };
  }

  private copyOf({ readId, policyRead }: Attempt): Copy | null {
    if (policyRead === null && !this.settings.clients.hedge?.cancels) return null;
    return { readId, note: policyRead?.note.slice() ?? [] };
  }
}
