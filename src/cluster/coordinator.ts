import type { ActorContext, Address } from "../actor/actor.js";
import { Counter, type Outcome } from "../actor/metrics.js";
import type { Policy } from "../policies/policy.js";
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
import { type Attempt, Attempts, NOT_SENT } from "./attempts.js";
import { ActorPolicyContext } from "./policy-context.js";
import { type Ring, ringOf } from "./ring.js";
import { Selector } from "./selector.js";
import type { ClusterSettings } from "./settings.js";

/** Keeps a client's versions rising when two of its writes share an instant. */
const VERSION_STEP_MS = 0.001;

/** One operation in progress. */
interface Call {
  readonly operation: Operation;
  readonly startMs: number;
  readonly group: number;
  readonly onSettled: (outcome: Outcome) => void;
  readAttempts: number;
  acksNeeded: number;
  /** Replicas that have neither answered the write nor timed out. */
  acksPossible: number;
  writeTimedOut: boolean;
  /** What the answering servers spent on it. Not a number until one has answered. */
  serviceMs: number;
  settled: boolean;
}

/** Carries out operations against a ring: a read goes to one replica, and a write to all of them. */
export class Coordinator {
  private readonly ring: Ring;
  private readonly attempts: Attempts<Call>;
  private readonly selector: Selector<Attempt<Call>>;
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
    });
    this.selector = new Selector(context, policy, client, (attempt, server) => this.send(attempt, server, null));
  }

  submit(operation: Operation, startMs: number, onSettled: (outcome: Outcome) => void): void {
    const { kind, key } = operation;
    const call: Call = {
      operation,
      startMs,
      group: this.ring.groupOf(key),
      onSettled,
      readAttempts: 0,
      acksNeeded: 0,
      acksPossible: 0,
      writeTimedOut: false,
      serviceMs: Number.NaN,
      settled: false,
    };
    this.context.metrics.issued(kind, startMs);
    if (++this.inFlight > this.inFlightMax) {
      this.context.metrics.add(Counter.shed, 1);
      this.settle(call, "failed");
    } else if (kind === "read" || kind === "scan" || kind === "readModifyWrite") {
      this.read(call, this.ring.replicasOf(call.group));
    } else this.write(call, 0);
  }

  receive(from: Address, { reply, policy }: Message): void {
    if (policy !== null) this.selector.onMessage(from, policy);
    if (reply === null) return;
    const attempt = reply.incarnation === this.context.incarnation ? this.attempts.close(reply.id) : undefined;
    if (attempt === undefined) return;
    if (reply.status !== Status.REJECTED) this.observe(attempt, reply);
    if (attempt.isRead) this.onReadReply(attempt.call, reply);
    else this.onWriteAnswer(attempt.call, reply.feedback);
  }

  /** Requests still open when the run ends count at the time that they have taken so far. */
  abandonAll(): void {
    for (const { call } of this.attempts.all()) if (!call.settled) this.record(call, "unfinished");
  }

  private read(call: Call, replicas: readonly Address[]): void {
    call.readAttempts++;
    this.selector.submit(this.attempts.begin(call, true, call.operation.key, call.group, replicas));
  }

  private write(call: Call, newerThan: number): void {
    const { kind, key, sizeBytes } = call.operation;
    const replicas = this.ring.replicasOf(call.group);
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
    const { policyFeedback } = reply;
    this.selector.onReply(
      { server, responseMs, waiting, serviceMs, sojournMs, arrivalsPerMs, completionsPerMs, policyFeedback },
      isRead,
    );
  }

  private onReadReply(call: Call, reply: Reply): void {
    if (reply.status === Status.REJECTED) {
      this.settle(call, "failed");
      return;
    }
    call.serviceMs = (reply.feedback as Feedback).serviceMs;
    if (reply.status === Status.NOT_FOUND) this.context.metrics.add(Counter.notFound, 1);
    else this.context.metrics.add(Counter.readBytes, reply.value?.sizeBytes ?? 0);
    if (call.operation.kind === "readModifyWrite") this.write(call, reply.value?.version ?? 0);
    else this.settle(call, "ok");
  }

  /** `ack` is null for a rejection or a timeout. */
  private onWriteAnswer(call: Call, ack: Feedback | null): void {
    if (call.settled) return;
    call.acksPossible--;
    if (ack !== null && --call.acksNeeded === 0) {
      call.serviceMs = ack.serviceMs + (call.readAttempts > 0 ? call.serviceMs : 0);
      this.context.metrics.add(Counter.writtenBytes, call.operation.writtenBytes);
      this.settle(call, "ok");
    } else if (call.acksPossible < call.acksNeeded) this.settle(call, call.writeTimedOut ? "timedOut" : "failed");
  }

  private onTimeout({ call, isRead, server, replicas }: Attempt<Call>): void {
    if (!isRead) {
      call.writeTimedOut = true;
      this.onWriteAnswer(call, null);
    } else if (server === NOT_SENT) {
      this.selector.release(call.group);
      this.settle(call, "timedOut");
    } else if (call.readAttempts < this.settings.clients.readAttempts && replicas.length > 1) {
      this.context.metrics.add(Counter.retries, 1);
      this.read(
        call,
        replicas.filter((replica) => replica !== server),
      );
    } else this.settle(call, "timedOut");
  }

  /** With no timeout, the copies of settled writes that went to a dead replica would pile up for ever. */
  private forgetStragglers(): void {
    for (const { id, call } of this.attempts.all()) if (call.settled) this.attempts.close(id);
  }

  private settle(call: Call, outcome: Outcome): void {
    this.record(call, outcome);
    call.onSettled(outcome);
  }

  private record(call: Call, outcome: Outcome): void {
    const { kind, scanLength } = call.operation;
    const { service } = this.settings.servers;
    call.settled = true;
    this.inFlight--;
    // No server said how long an unanswered request would have taken, so its stretch goes by the mean.
    const serviceMs = outcome === "ok" ? call.serviceMs : meanServiceMs(service, scanLength) / meanSpeed(service);
    this.context.metrics.settled(kind, outcome, call.startMs, serviceMs);
  }
}
