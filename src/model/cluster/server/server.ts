import { decodeMessage, type Feedback, type Request, Routing, Status } from "../../../wire/generated/codec.js";
import type { Actor, ActorContext, Address } from "../../actor/actor.js";
import { Counter } from "../../actor/metrics.js";
import { type Catalogue, lookUpPolicy, type PolicySettings } from "../../policies/registry.js";
import type { Cache } from "../../storage/cache/cache.js";
import { RecordStore } from "../../storage/record-store.js";
import { Storage } from "../../storage/storage.js";
import { keyOf } from "../../workload/operation.js";
import type { ActorCommand, RuntimeOverrides } from "../control.js";
import { CostModel } from "../cost-model.js";
import { ReadHints } from "../hints/read-hints.js";
import type { HintSettings } from "../hints/settings.js";
import { packMessage, packReply } from "../messages.js";
import { ReplicaSets } from "../replica-set/replica-sets.js";
import type { ClusterSettings } from "../settings.js";
import { Job, type Origin } from "./job.js";
import { type Answer, REJECTED, type Replication } from "./replication.js";
import { RingReplica } from "./ring-replica.js";
import { ServerPolicy } from "./server-policy.js";
import { Slots } from "./slots.js";
import { layoutOf } from "./warm-cache.js";

/** A server actor. A request waits for a slot, is served from storage and replicated state, and is answered with feedback. */
export class Server implements Actor {
  private readonly costModel: CostModel;
  private readonly storage: Storage | undefined;
  private readonly slots: Slots;
  private readonly replication: Replication;
  private hints: ReadHints | undefined;
  private hintSettingsJson: string;
  private policy: ServerPolicy;
  private isRejecting = false;

  private readonly clients: Origin = {
    kind: "client",
    costMs: (job, serviceMs) => (this.hints === undefined || job.isWrite ? serviceMs : serviceMs + this.hints.noteMs),
    onDone: (job, heldMs, diskMs) => this.execute(job, heldMs, diskMs),
  };

  constructor(
    private readonly context: ActorContext,
    private readonly settings: ClusterSettings,
    private readonly catalogue: Catalogue,
    warmCache?: Cache,
  ) {
    const { servers, replication, workload } = settings;
    this.costModel = new CostModel(settings);
    if (servers.storage !== null) {
      this.storage = new Storage(context, servers.storage, layoutOf(settings, servers.storage), warmCache);
    }
    this.slots = new Slots(context, settings, catalogue, this.costModel, this.storage);
    const newStore = (): RecordStore => new RecordStore(workload.keys.count, this.costModel.sizeOf);
    this.replication =
      replication.replicaSets === null
        ? new RingReplica(context, newStore())
        : new ReplicaSets(context, settings, newStore, (...job) => this.slots.admit(this.jobOf(...job)));
    this.hintSettingsJson = JSON.stringify(replication.hints);
    this.hints = this.createHints(replication.hints);
    this.policy = this.createPolicy(settings.clients.policy, 0);
  }

  start(): void {
    this.replication.start?.();
  }

  receive(from: Address, bytes: Uint8Array): void {
    const { request, policy, policyGeneration, peer, hello, hints } = decodeMessage(bytes);
    if (request !== null) this.onRequest(from, request);
    else if (peer !== null) this.replication.onPeerMessage?.(from, peer);
    else if (policy !== null) this.policy.onMessage(from, policy, policyGeneration);
    else if (hints !== null) this.hints?.receive(from, hints);
    else if (hello !== null) {
      const role = { ...this.replication.roleIn(hello.shard), askedAtMs: hello.askedAtMs };
      this.context.send(from, packMessage({ role }));
    }
  }

  applyOverrides({ slow, rejecting, policy, hints, isOver }: RuntimeOverrides): void {
    if (isOver) this.context.metrics.close();
    const { service = 1, disk = 1 } = slow[this.context.self] ?? {};
    this.slots.setSlowness(service);
    if (this.storage !== undefined) this.storage.disk.slowness = disk;
    this.isRejecting = rejecting.includes(this.context.self);
    if (policy !== null && policy.generation !== this.policy.generation) {
      this.policy.retire();
      this.policy = this.createPolicy(policy, policy.generation);
    }
    if (hints === null || JSON.stringify(hints.settings) === this.hintSettingsJson) return;
    this.hints?.close();
    this.hintSettingsJson = JSON.stringify(hints.settings);
    this.hints = this.createHints(hints.settings);
  }

  handleCommand(command: ActorCommand): void {
    if (command.kind === "dropCache") this.storage?.dropCache();
    if (command.kind === "stepDown") this.replication.stepDown?.(command.shard, command.successor);
  }

  stop(): void {
    this.replication.stop?.();
  }

  private createPolicy(policy: PolicySettings, generation: number): ServerPolicy {
    return new ServerPolicy(this.context, this.settings, lookUpPolicy(policy, this.catalogue), this.slots, generation);
  }

  private createHints(hints: HintSettings | null): ReadHints | undefined {
    if (hints === null) return undefined;
    return new ReadHints(this.context, this.settings, hints, this.slots, (...job) => this.jobOf(...job));
  }

  private jobOf(origin: Origin, client: Address, request: Request, arrivedAtMs: number): Job {
    const { scanLength, value } = request;
    const key = keyOf(request);
    const sizeBytes = value?.sizeBytes ?? this.replication.storeOf(key).bytesAt(key, scanLength, request.sizeBytes);
    return new Job(origin, client, request, arrivedAtMs, sizeBytes, this.costModel.expectedMs(scanLength, sizeBytes));
  }

  private onRequest(from: Address, request: Request): void {
    const { slots, replication, settings } = this;
    const client = request.forwarding?.client ?? from;
    const refusal = this.isRejecting ? REJECTED : replication.refusalOf?.(request);
    if (refusal) this.reply(client, request, refusal, null);
    else if (request.routing === Routing.READ_BACK) {
      replication.execute(client, request, (answer) => this.reply(client, request, answer, null));
    } else if (slots.areFull && slots.waiting >= settings.servers.queueMax) {
      slots.meter.countArrival();
      this.reply(client, request, REJECTED, null);
    } else {
      const job = this.jobOf(this.clients, client, request, this.context.now());
      job.heldMs = this.context.heldMs;
      job.pausedAtArrivalMs = this.context.pausedMs;
      slots.admit(job);
    }
    if (request.assigned !== null) slots.row?.publishArrival(from - settings.servers.count, request.assigned);
  }

  private execute(job: Job, serviceMs: number, diskMs: number): void {
    const { context, slots } = this;
    const { client, request, arrivedAtMs } = job;
    const leftSlotAtMs = context.now();
    const pausedAtLeavingMs = context.pausedMs;
    this.replication.execute(client, request, (answer) => {
      if (answer.status > Status.NOT_FOUND) {
        this.reply(client, request, answer, null);
        return;
      }
      const sojournMs = context.now() - arrivedAtMs;
      // Service goes on by the clock during a pause, so only the time beyond it was lost to the pause.
      const inServerMs = Math.min(pausedAtLeavingMs - job.pausedAtArrivalMs, leftSlotAtMs - arrivedAtMs - serviceMs);
      const inReplicationMs = context.pausedMs - pausedAtLeavingMs;
      const duringMs = Math.max(0, inServerMs) + inReplicationMs;
      if (request.value === null) this.hints?.sender.recordRead(request);
      this.policy.hooks?.onServed?.(sojournMs, serviceMs, job.expectedMs);
      this.reply(client, request, answer, {
        waiting: slots.waiting,
        serviceMs,
        sojournMs,
        arrivalsPerMs: slots.meter.arrivalsPerMs,
        completionsPerMs: slots.meter.completionsPerMs,
        diskMs,
        replicationMs: context.now() - leftSlotAtMs - inReplicationMs,
        stall: job.heldMs + duringMs > 0 ? { beforeMs: job.heldMs, duringMs } : null,
      });
    });
  }

  private reply(client: Address, request: Request, answer: Answer, feedback: Feedback | null): void {
    const { id, incarnation, forwarding } = request;
    const { status, value, scanned, role } = answer;
    if (status === Status.REJECTED) this.context.metrics.add(Counter.rejected, 1);
    const policyFeedback = feedback === null ? null : this.policy.feedback();
    const heldMs = forwarding?.heldMs ?? 0;
    const reply = { id, incarnation, status, value, scanned, feedback, policyFeedback, heldMs, role };
    this.context.send(client, packReply(reply));
  }
}
