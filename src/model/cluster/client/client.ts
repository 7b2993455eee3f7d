import { decodeMessage } from "../../../wire/generated/codec.js";
import type { Actor, ActorContext, Address } from "../../actor/actor.js";
import { lookUpPolicy } from "../../policies/registry.js";
import { requestShareOf, stripeOf } from "../../workload/client-load.js";
import type { Catalogue } from "../catalogue.js";
import type { ActorCommand, RuntimeOverrides } from "../control.js";
import type { Coordinator } from "../coordinator/coordinator.js";
import { type ClientGroup, type ClusterSettings, clientGroupOf } from "../settings.js";
import type { LookAside } from "../tier/look-aside.js";
import { ExternalRequests } from "./external-requests.js";
import { FinalReader } from "./final-reader.js";
import { Operations } from "./operations.js";
import { RequestSource } from "./request-source.js";

/** Keeps `Math.ceil` from rounding up a whole number that has a floating-point error. */
const SHARE_TOLERANCE = 1e-6;

/**
 * Where servers coordinate, the policy and the hedges run there. A client keeps its timeouts and retries, and chooses its
 * coordinator as Cassandra's Java driver does: the less busy of two at random.
 */
function asDriverOnly(settings: ClusterSettings): ClusterSettings {
  const policy = { name: "p2c", rateControl: "none", options: { withReplacement: false } } as const;
  const clients = { ...settings.clients, policy, hedge: null, shadowShare: 0, ejection: null };
  return { ...settings, clients, usesBoard: false, measuresFeedback: false };
}

/** The client actor. Its request source generates operations, and its coordinator executes them. */
export class Client implements Actor {
  private readonly coordinator: Coordinator;
  private readonly lookAside: LookAside | undefined;
  private readonly requestSource: RequestSource;
  private readonly externalRequests: ExternalRequests;
  private readonly finalReader: FinalReader | undefined;
  private readonly group: ClientGroup | undefined;
  private isOver = false;

  constructor(
    private readonly context: ActorContext,
    private readonly settings: ClusterSettings,
    catalogue: Catalogue,
  ) {
    const { workload, servers, clients } = settings;
    this.group = clientGroupOf(settings, context.self);
    const { first = servers.count, sharing = { first: 0, count: clients.count } } = this.group ?? {};
    const place = { index: sharing.first + context.self - first, count: sharing.count };
    const stripe = stripeOf(workload, place.index, place.count);
    const inFlightMax = Math.ceil(workload.inFlightMax * requestShareOf(workload, stripe) - SHARE_TOLERANCE);
    const own = settings.replication.coordination === null ? settings : asDriverOnly(settings);
    const policy = lookUpPolicy(own.clients.policy, catalogue);
    const operations = new Operations(context, own, policy, Math.max(1, inFlightMax), catalogue);
    this.lookAside = operations.useTier(settings);
    const { operationRecorder, coordinator } = operations;
    const { ring, side } = coordinator;
    this.coordinator = coordinator;
    this.externalRequests = new ExternalRequests(context, operations);
    this.finalReader = operationRecorder && new FinalReader(context, side, operationRecorder, ring);
    this.requestSource = new RequestSource(context, settings, place, (operation, startMs, onSettled) => {
      if (!this.isOver) operations.submit(operation, startMs, onSettled);
    });
  }

  start(): void {
    this.coordinator.start();
    if (!this.isOver) this.requestSource.start();
  }

  receive(from: Address, bytes: Uint8Array): void {
    const message = decodeMessage(bytes);
    if (this.lookAside?.has(from)) this.lookAside.connections.receive(from, message);
    else if (message.reply !== null && message.reply.id < 0) this.finalReader?.onReply(from, message.reply);
    else this.coordinator.receive(from, message);
  }

  applyOverrides(overrides: RuntimeOverrides): void {
    const { coordinator, group } = this;
    const { isOver, policy, groupArrivals } = overrides;
    const arrivals = group?.hasOwnLoad ? groupArrivals[group.name] : overrides.arrivals;
    if (isOver) this.stop();
    coordinator.applyOverrides(overrides);
    if (this.lookAside !== undefined) this.lookAside.connections.draining = overrides.draining;
    if (this.settings.replication.coordination === null) coordinator.followPolicy(policy);
    if (!isOver && arrivals?.kind) this.requestSource.setArrivals(arrivals);
  }

  handleCommand(command: ActorCommand): void {
    if (command.kind === "readBack") this.finalReader?.read(command.keys);
    if (command.kind === "rows") this.requestSource.replay?.addRows(command.rows, command.isLast);
    if (command.kind === "grant" || command.kind === "recall" || command.kind === "noMoreRequests")
      this.requestSource.allowance?.handle(command);
    if (command.kind === "hangUp") this.externalRequests.hangUp(command.connection);
    if (command.kind !== "perform" || this.isOver) return;
    for (const external of command.requests) this.externalRequests.submit(external);
  }

  stop(): void {
    if (this.isOver) return;
    this.isOver = true;
    this.requestSource.stop();
    this.coordinator.abandonAll();
    this.lookAside?.abandonAll();
    this.externalRequests.abandonAll();
    this.context.metrics.close();
  }
}
