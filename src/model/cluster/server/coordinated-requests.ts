import type { Feedback, Request, Value } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import { Counter, NO_SERVER, type Outcome } from "../../actor/metrics.js";
import { lookUpPolicy } from "../../policies/registry.js";
import { valueBytesOf } from "../../storage/journal.js";
import { ABSENT_BYTES, keyOf, type Operation } from "../../workload/operation.js";
import type { Catalogue } from "../catalogue.js";
import { Coordinator } from "../coordinator/coordinator.js";
import type { LatencyBreakdown, SentMessage } from "../coordinator/latency-breakdown.js";
import type { Attempt, PendingRequest, RequestOwner } from "../coordinator/pending-request.js";
import { packReply } from "../messages.js";
import type { ClusterSettings, Coordination } from "../settings.js";
import { type Answer, answerWith, DONE, REJECTED } from "./answer.js";
import { Job, type Origin } from "./job.js";
import type { Slots } from "./slots.js";

const NO_KEYS: readonly number[] = [];

/** The requests that a server coordinates for clients. Each takes a slot for a moment, and then goes to its replicas. */
export class CoordinatedRequests implements Origin {
  readonly kind = "coordination";
  readonly coordinator: Coordinator;
  open = 0;

  constructor(
    readonly context: ActorContext,
    private readonly settings: ClusterSettings,
    private readonly coordination: Coordination,
    catalogue: Catalogue,
    readonly slots: Slots,
  ) {
    const { clients, workload } = settings;
    // As in Cassandra, a coordinator hedges but does not retry. Its client does, at another coordinator.
    const own = { ...settings, clients: { ...clients, retries: { ...clients.retries, attempts: 1 } } };
    const policy = lookUpPolicy(clients.policy, catalogue);
    this.coordinator = new Coordinator(context, own, policy, workload.inFlightMax, catalogue);
  }

  receive(client: Address, message: Request, isOverloaded: boolean): void {
    const { context } = this;
    const job = new Job(this, client, message, context.now(), 0, this.coordination.serviceMs);
    job.heldMs = context.heldMs;
    job.pausedAtArrivalMs = context.pausedMs;
    if (isOverloaded || this.open >= this.settings.workload.inFlightMax) {
      context.metrics.add(Counter.rejectedByServer, 1);
      this.reply(job, REJECTED, null);
      return;
    }
    this.open++;
    this.slots.admit(job);
  }

  costMs(): number {
    return this.coordination.serviceMs / this.slots.speed;
  }

  onDone(job: Job, serviceMs: number): void {
    const { context, coordinator } = this;
    const owner = new CoordinatedRequest(this, job, serviceMs);
    const request = coordinator.open(owner, operationOf(job.request), job.key, context.now(), () => {}, null);
    request.value = job.request.value;
    coordinator.route(request);
  }

  reply({ client, request }: Job, { status, value, scanned }: Answer, feedback: Feedback | null): void {
    const { id, incarnation } = request;
    const reply = {
      id,
      incarnation,
      status,
      value,
      scanned,
      feedback,
      policyFeedback: null,
      heldMs: 0,
      role: null,
      forwardedTo: 0,
    };
    this.context.send(client, packReply(reply), "main", valueBytesOf(value));
  }
}

function operationOf(message: Request): Operation {
  const { value, scanLength, sizeBytes } = message;
  return {
    kind: value === null ? "read" : "update",
    key: keyOf(message),
    otherKeys: NO_KEYS,
    scanLength,
    sizeBytes: value?.sizeBytes ?? Math.max(0, sizeBytes),
    writtenBytes: value === null ? 0 : sizeBytes,
    findsNothing: value === null && sizeBytes === ABSENT_BYTES,
  };
}

class CoordinatedRequest implements RequestOwner {
  /** Its time at this server before it went to the replicas, in all and as far as a pause caused it. */
  private readonly sojournMs: number;
  private readonly pausedMs: number;

  constructor(
    private readonly requests: CoordinatedRequests,
    private readonly job: Job,
    private readonly serviceMs: number,
  ) {
    const { context } = requests;
    this.sojournMs = context.now() - job.arrivedAtMs;
    this.pausedMs = Math.max(0, Math.min(context.pausedMs - job.pausedAtArrivalMs, this.sojournMs - serviceMs));
  }

  onDecided(attempt: Attempt, feedback: Feedback | null, value: Value | null): void {
    const { context } = this.requests;
    const { request } = attempt;
    const atReplicas = request.finalBreakdown();
    if (feedback !== null) atReplicas.addReply(attempt, feedback, context.now(), context.heldMs);
    this.end(request);
    this.requests.reply(this.job, request.value === null ? answerWith(value) : DONE, this.feedbackOf(atReplicas));
  }

  /** A timeout is not reported, since the client's own has run out by then. */
  giveUp(request: PendingRequest, _sent: SentMessage, outcome: Outcome): void {
    this.end(request);
    if (outcome === "rejected") this.requests.reply(this.job, REJECTED, null);
  }

  private end(request: PendingRequest): void {
    request.isDone = true;
    this.requests.open--;
  }

  /** It leaves out the time on the network between servers, which the client then finds in what remains. */
  private feedbackOf(atReplicas: LatencyBreakdown): Feedback {
    const { job, sojournMs, pausedMs } = this;
    const { context, slots } = this.requests;
    const { queueMs, serviceMs, diskMs, replicationMs, retriesMs, backlogMs, server, startMs } = atReplicas;
    // A reply that waited for this server's pause is a stall, where for a paused client it would be backlog.
    const heldMs = Math.min(context.heldMs, backlogMs);
    const stallMs = atReplicas.stallMs + heldMs;
    const waitedLongerHere = server === NO_SERVER || job.heldMs + sojournMs + 2 * heldMs > context.now() - startMs;
    return {
      waiting: slots.waiting,
      serviceMs: this.serviceMs + serviceMs + diskMs,
      sojournMs: sojournMs + queueMs + serviceMs + diskMs + replicationMs + stallMs,
      arrivalsPerMs: slots.meter.arrivalsPerMs,
      completionsPerMs: slots.meter.completionsPerMs,
      diskMs,
      replicationMs,
      stall: job.heldMs + pausedMs + stallMs > 0 ? { beforeMs: job.heldMs, duringMs: pausedMs + stallMs } : null,
      syncMs: 0,
      coordinated: { backlogMs: backlogMs - heldMs, retriesMs, server: waitedLongerHere ? context.self : server },
    };
  }
}
