import { type Feedback, type Message, StepKind, type Value } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import { Counter, NO_SERVER, type Outcome } from "../../actor/metrics.js";
import type { Policy } from "../../policies/policy.js";
import { meanSpeed } from "../../storage/service-time.js";
import type { Key, Operation } from "../../workload/operation.js";
import { CostModel } from "../cost-model.js";
import { actorCountOf } from "../names.js";
import { type Placement, placementOf } from "../placement.js";
import type { ClusterSettings } from "../settings.js";
import { type Attempt, Attempts } from "./attempts.js";
import { Call, FanOut, type OnSettled } from "./call.js";
import type { LatencyBreakdown, Leg } from "./latency-breakdown.js";
import { OperationRecorder } from "./operation-recorder.js";
import type { RequestContext } from "./request-context.js";
import { RequestSender } from "./request-sender.js";
import { Retrier } from "./retrier.js";
import { Router } from "./router.js";

/** Keeps a client's versions rising when two of its writes share an instant. */
const VERSION_STEP_MS = 0.001;
const NEVER_SENT: Leg = { server: NO_SERVER, sentAtMs: Number.NaN };

/** Sees each operation through from its issue to its outcome, and keeps its books. */
export class Coordinator implements RequestContext {
  readonly attempts: Attempts;
  readonly sender: RequestSender;
  readonly retrier: Retrier;
  readonly router: Router;
  readonly operationRecorder: OperationRecorder | undefined;
  private readonly placement: Placement;
  private readonly costModel: CostModel;
  /** In keys, so that multi-gets cannot take more memory than other requests. */
  private inFlight = 0;
  private lastVersion = 0;

  constructor(
    readonly context: ActorContext,
    readonly settings: ClusterSettings,
    policy: Policy,
    private readonly inFlightMax: number,
  ) {
    const { servers, clients, hasScheduler } = settings;
    const addressees = hasScheduler ? actorCountOf(settings) : servers.count;
    this.placement = placementOf(settings);
    this.costModel = new CostModel(settings);
    this.attempts = new Attempts(context, addressees, clients.timeoutMs, (attempt) => this.router.onTimeout(attempt));
    this.sender = new RequestSender(context, settings, policy, this.attempts, this.costModel);
    this.retrier = new Retrier(context, clients.retries);
    this.router = new Router(this, this.placement);
    this.operationRecorder = settings.recordsHistory ? new OperationRecorder(context) : undefined;
  }

  submit(operation: Operation, startMs: number, onSettled: OnSettled): void {
    const { kind, key, otherKeys } = operation;
    const isShed = this.inFlight >= this.inFlightMax;
    const fanOut = isShed || otherKeys.length === 0 ? null : new FanOut(1 + otherKeys.length);
    const call = this.openCall(operation, key, startMs, onSettled, fanOut);
    this.context.metrics.recordIssue(kind, startMs);
    if (isShed) {
      this.context.metrics.add(Counter.shed, 1);
      this.settle(call, call.lastLeg(), "failed", null);
    } else if (kind === "update" || kind === "insert" || kind === "delete") this.write(call, 0);
    else {
      this.read(call);
      for (const other of otherKeys) this.read(this.openCall(operation, other, startMs, onSettled, fanOut));
    }
  }

  receive(from: Address, { reply, policy, policyGeneration, role }: Message): void {
    if (reply?.incarnation === this.context.incarnation) this.router.onReply(from, reply);
    else if (policy !== null) this.sender.onMessage(from, policy, policyGeneration);
    else if (role !== null) this.router.onRole(from, role);
  }

  /** Requests still open when the run ends count at the time that they have taken so far. */
  abandonAll(): void {
    for (const attempt of this.attempts.all()) {
      this.attempts.close(attempt);
      if (!attempt.call.settled) this.giveUp(attempt.call, attempt, "unfinished");
    }
    for (const call of this.retrier.resting) if (!call.settled) this.giveUp(call, NEVER_SENT, "unfinished");
  }

  usable(replicas: readonly Address[]): readonly Address[] {
    return this.router.ejections?.usable(replicas) ?? replicas;
  }

  onRead(attempt: Attempt, feedback: Feedback | null, value: Value | null): void {
    const { call } = attempt;
    const { metrics } = this.context;
    const { kind, scanLength } = call.operation;
    const breakdown = kind === "readModifyWrite" ? call.earlierLeg() : call.lastLeg();
    if (feedback !== null) breakdown.answered(attempt, feedback, this.context.now());
    breakdown.sizeBytes = value?.sizeBytes ?? 0;
    const isMissing = value === null || value.tombstone || (scanLength > 0 && value.sizeBytes === 0);
    metrics.add(isMissing ? Counter.notFound : Counter.readBytes, isMissing ? 1 : breakdown.sizeBytes);
    if (call.step > 0) this.operationRecorder?.succeed(call.step, value);
    if (kind === "readModifyWrite") this.write(call, value?.version ?? 0);
    else this.settle(call, breakdown, "ok", value);
  }

  onWritten(attempt: Attempt, feedback: Feedback): void {
    const { call } = attempt;
    const breakdown = call.lastLeg();
    breakdown.answered(attempt, feedback, this.context.now());
    this.context.metrics.add(Counter.writtenBytes, call.operation.writtenBytes);
    this.operationRecorder?.succeed(call.step, null);
    this.settle(call, breakdown, "ok", null);
  }

  giveUp(call: Call, leg: Leg, outcome: Outcome): void {
    const breakdown = call.lastLeg();
    breakdown.gaveUp(leg, this.context.now());
    if (call.value === null) breakdown.sizeBytes = this.costModel.bytesRead({ ...call.operation, key: call.key });
    if (call.step > 0) this.operationRecorder?.lose(call.step);
    this.settle(call, breakdown, outcome, null);
  }

  private openCall(operation: Operation, key: Key, startMs: number, onSettled: OnSettled, fanOut: FanOut | null): Call {
    const group = this.placement.groupOf(key);
    this.inFlight++;
    return new Call(operation, key, group, this.placement.replicasOf(group), startMs, onSettled, fanOut);
  }

  /** A scan is left out of the history, since it returns no one value. */
  private read(call: Call): void {
    if (call.operation.scanLength === 0) call.step = this.operationRecorder?.begin(StepKind.READ, call.key, null) ?? 0;
    this.router.read(call);
  }

  private write(call: Call, newerThan: number): void {
    const { kind, sizeBytes, content = null } = call.operation;
    this.lastVersion = Math.max(this.context.now(), Math.max(this.lastVersion, newerThan) + VERSION_STEP_MS);
    call.value = {
      version: this.lastVersion,
      writer: this.context.self,
      sizeBytes,
      tombstone: kind === "delete",
      content,
    };
    call.step = this.operationRecorder?.begin(StepKind.WRITE, call.key, call.value) ?? 0;
    if (this.attempts.size > 2 * this.inFlightMax * call.replicas.length) this.forgetStragglers();
    this.router.write(call);
  }

  /** With no timeout, the copies of settled writes that went to a dead replica would pile up for ever. */
  private forgetStragglers(): void {
    for (const attempt of this.attempts.all()) if (attempt.call.settled) this.attempts.close(attempt);
  }

  private settle(call: Call, breakdown: LatencyBreakdown, own: Outcome, read: Value | null): void {
    const { operation, fanOut } = call;
    call.settled = true;
    this.inFlight--;
    // No server said how long an unanswered request would have taken, so its stretch goes by what was expected.
    const workMs =
      own === "ok"
        ? breakdown.serviceMs + breakdown.diskMs
        : this.costModel.expectedMs(operation.scanLength, breakdown.sizeBytes) /
          meanSpeed(this.settings.servers.service);
    if (fanOut !== null) {
      fanOut.onKeyEnded(own, workMs, breakdown.sizeBytes);
      if (fanOut.keysLeft > 0) return;
      breakdown.sizeBytes = fanOut.sizeBytes;
    }
    const outcome = fanOut?.outcome ?? own;
    this.context.metrics.recordCompletion(breakdown, outcome, fanOut?.workMs ?? workMs);
    if (outcome !== "unfinished") call.onSettled(outcome, read);
  }
}
