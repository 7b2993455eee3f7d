import type { ActorContext, Address } from "../actor/actor.js";
import { Counter, NO_SERVER, type Outcome } from "../actor/metrics.js";
import type { FeedbackFields, Policy } from "../policies/policy.js";
import { meanServiceMs, meanSpeed } from "../storage/service-time.js";
import {
  Action,
  encodeMessage,
  type Feedback,
  type Message,
  type Reply,
  Status,
  type Value,
} from "../wire/generated/codec.js";
import type { Operation } from "../workload/operation.js";
import { type Attempt, Attempts } from "./attempts.js";
import { BoardView } from "./cluster-board.js";
import { Journey } from "./journey.js";
import { ActorPolicyContext } from "./policy-context.js";
import { unpackFeedback } from "./policy-feedback.js";
import { type Ring, ringOf } from "./ring.js";
import { Selector } from "./selector.js";
import type { ClusterSettings } from "./settings.js";

/** Keeps a client's versions rising when two of its writes share an instant. */
const VERSION_STEP_MS = 0.001;

/** One operation in progress. */
interface Call {
  readonly operation: Operation;
  readonly journey: Journey;
  readonly group: number;
  readonly onSettled: (outcome: Outcome) => void;
  readAttempts: number;
  acksNeeded: number;
  /** Replicas that have neither answered the write nor timed out. */
  acksPossible: number;
  writeTimedOut: boolean;
  settled: boolean;
}

/** Carries out operations against a ring: a read goes to one replica, and a write to all of them. */
export class Coordinator {
  private readonly ring: Ring;
  private readonly attempts: Attempts<Call>;
  private readonly selector: Selector<Attempt<Call>>;
  private readonly feedbackFields: FeedbackFields;
  private inFlight = 0;
  private lastVersion = 0;

  constructor(
    private readonly context: ActorContext,
    private readonly settings: ClusterSettings,
    policy: Policy,
    private readonly inFlightMax: number,
  ) {
    const { servers, clients, replication } = settings;
    this.ring = ringOf(servers.count, replication.factor);
    this.attempts = new Attempts(context, servers.count, clients.timeoutMs, (attempt) => this.onTimeout(attempt));
    const client = Object.assign(new ActorPolicyContext(context, settings), {
      outstanding: (server: Address): number => this.attempts.outstanding(server),
      board: new BoardView(context.board),
    });
    const send = (attempt: Attempt<Call>, server: Address): void => this.send(attempt, server, null);
    this.selector = new Selector(context, policy, client, send, settings.probesFeedback);
    this.feedbackFields = policy.definition.feedback ?? {};
  }

  submit(operation: Operation, startMs: number, onSettled: (outcome: Outcome) => void): void {
    const { kind, key } = operation;
    const group = this.ring.groupOf(key);
    const replicas = this.ring.replicasOf(group);
    const call: Call = {
      operation,
      journey: new Journey(kind, key, replicas, startMs),
      group,
      onSettled,
      readAttempts: 0,
      acksNeeded: 0,
      acksPossible: 0,
      writeTimedOut: false,
      settled: false,
    };
    this.context.metrics.issued(kind, startMs);
    if (++this.inFlight > this.inFlightMax) {
      this.context.metrics.add(Counter.shed, 1);
      this.settle(call, "failed");
    } else if (kind === "read" || kind === "scan" || kind === "readModifyWrite") {
      this.read(call, replicas);
    } else this.write(call, 0);
  }

  receive(from: Address, { reply, policy }: Message): void {
    if (policy !== null) this.selector.onMessage(from, policy);
    if (reply === null) return;
    const attempt = reply.incarnation === this.context.incarnation ? this.attempts.close(reply.id) : undefined;
    if (attempt === undefined) return;
    if (reply.status !== Status.REJECTED) this.observe(attempt, reply);
    if (attempt.isRead) this.onReadReply(attempt, reply);
    else this.onWriteAnswer(attempt, reply.feedback);
  }

  /** Requests still open when the run ends count at the time that they have taken so far. */
  abandonAll(): void {
    for (const attempt of this.attempts.all()) {
      if (attempt.call.settled) continue;
      attempt.call.journey.gaveUp(attempt, this.context.now());
      this.record(attempt.call, "unfinished");
    }
  }

  private read(call: Call, replicas: readonly Address[]): void {
    call.readAttempts++;
    this.selector.submit(this.attempts.begin(call, true, call.operation.key, call.group, replicas));
  }

  private write(call: Call, newerThan: number): void {
    const { kind, key, sizeBytes } = call.operation;
    const { replicas } = call.journey;
    this.lastVersion = Math.max(this.context.now(), Math.max(this.lastVersion, newerThan) + VERSION_STEP_MS);
    const value = {
      version: this.lastVersion,
      writer: this.context.self,
      sizeBytes,
      tombstone: kind === "delete",
      content: null,
    };
    call.acksNeeded = this.settings.replication.writeAcks;
    call.acksPossible = replicas.length;
    if (this.attempts.size > 2 * this.inFlightMax * replicas.length) this.forgetStragglers();
    for (const server of replicas)
      this.send(this.attempts.begin(call, false, key, call.group, replicas), server, value);
  }

  private send(attempt: Attempt<Call>, server: Address, value: Value | null): void {
    const { key, scanLength } = attempt.call.operation;
    const readAction = scanLength > 0 ? Action.SCAN : Action.GET;
    const request = {
      id: attempt.id,
      incarnation: this.context.incarnation,
      action: value === null ? readAction : Action.PUT,
      record: typeof key === "number" ? key : 0,
      name: typeof key === "string" ? key : null,
      value,
      scanLength,
    };
    this.attempts.markSent(attempt, server);
    this.context.send(server, encodeMessage({ request, reply: null, policy: null }));
  }

  private observe({ server, sentAtMs, isRead }: Attempt<Call>, reply: Reply): void {
    const { waiting, serviceMs, sojournMs, arrivalsPerMs, completionsPerMs } = reply.feedback as Feedback;
    const responseMs = this.context.now() - sentAtMs;
    const feedback = unpackFeedback(this.feedbackFields, reply.policyFeedback);
    this.selector.onReply(
      { server, responseMs, waiting, serviceMs, sojournMs, arrivalsPerMs, completionsPerMs, feedback },
      isRead,
    );
  }

  private onReadReply(attempt: Attempt<Call>, reply: Reply): void {
    const { call } = attempt;
    if (reply.status === Status.REJECTED) {
      this.giveUp(attempt, "failed");
      return;
    }
    call.journey.answered(attempt, reply.feedback as Feedback, this.context.now());
    if (reply.status === Status.NOT_FOUND) this.context.metrics.add(Counter.notFound, 1);
    else this.context.metrics.add(Counter.readBytes, reply.value?.sizeBytes ?? 0);
    if (call.operation.kind === "readModifyWrite") this.write(call, reply.value?.version ?? 0);
    else this.settle(call, "ok");
  }

  /** `ack` is null for a rejection or a timeout. */
  private onWriteAnswer(attempt: Attempt<Call>, ack: Feedback | null): void {
    const { call } = attempt;
    if (call.settled) return;
    call.acksPossible--;
    if (ack !== null && --call.acksNeeded === 0) {
      call.journey.answered(attempt, ack, this.context.now());
      this.context.metrics.add(Counter.writtenBytes, call.operation.writtenBytes);
      this.settle(call, "ok");
    } else if (call.acksPossible < call.acksNeeded) this.giveUp(attempt, call.writeTimedOut ? "timedOut" : "failed");
  }

  private onTimeout(attempt: Attempt<Call>): void {
    const { call, isRead, server, replicas } = attempt;
    if (!isRead) {
      call.writeTimedOut = true;
      this.onWriteAnswer(attempt, null);
    } else if (server === NO_SERVER) {
      this.selector.release(call.group);
      this.giveUp(attempt, "timedOut");
    } else if (call.readAttempts < this.settings.clients.readAttempts && replicas.length > 1) {
      this.context.metrics.add(Counter.retries, 1);
      call.journey.retried(attempt, this.context.now());
      this.read(
        call,
        replicas.filter((replica) => replica !== server),
      );
    } else this.giveUp(attempt, "timedOut");
  }

  /** With no timeout, the copies of settled writes that went to a dead replica would pile up for ever. */
  private forgetStragglers(): void {
    for (const { id, call } of this.attempts.all()) if (call.settled) this.attempts.close(id);
  }

  private giveUp(attempt: Attempt<Call>, outcome: Outcome): void {
    attempt.call.journey.gaveUp(attempt, this.context.now());
    this.settle(attempt.call, outcome);
  }

  private settle(call: Call, outcome: Outcome): void {
    this.record(call, outcome);
    call.onSettled(outcome);
  }

  private record(call: Call, outcome: Outcome): void {
    const { journey, operation } = call;
    const { service } = this.settings.servers;
    call.settled = true;
    this.inFlight--;
    // No server said how long an unanswered request would have taken, so its stretch goes by the mean.
    const workMs =
      outcome === "ok" ? journey.serviceMs : meanServiceMs(service, operation.scanLength) / meanSpeed(service);
    this.context.metrics.settled(journey, outcome, workMs);
  }
}
