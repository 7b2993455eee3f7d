import { decodeMessage } from "../../../wire/generated/codec.js";
import type { Actor, ActorContext, Address } from "../../actor/actor.js";
import { type Catalogue, lookUpPolicy } from "../../policies/registry.js";
import { requestShareOf, stripeOf } from "../../workload/client-load.js";
import type { ActorCommand, ExternalRequest, Notification, RuntimeOverrides } from "../control.js";
import type { ClusterSettings } from "../settings.js";
import { Application } from "./application.js";
import { Coordinator } from "./coordinator.js";
import { ReadBack } from "./read-back.js";

/** Rounding must not lift a whole share to the next number. */
const SHARE_TOLERANCE = 1e-6;

/** An application with its driver: the application says what and when, and the coordinator does it. */
export class Client implements Actor {
  private readonly coordinator: Coordinator;
  private readonly application: Application;
  private readonly readBack: ReadBack | undefined;
  private isOver = false;

  constructor(
    private readonly context: ActorContext,
    settings: ClusterSettings,
    private readonly catalogue: Catalogue,
  ) {
    const { workload, servers, clients } = settings;
    const stripe = stripeOf(workload, context.self - servers.count, clients.count);
    const inFlightMax = Math.ceil(workload.inFlightMax * requestShareOf(workload, stripe) - SHARE_TOLERANCE);
    this.coordinator = new Coordinator(
      context,
      settings,
      lookUpPolicy(clients.policy, catalogue),
      Math.max(1, inFlightMax),
    );
    const { operationRecorder } = this.coordinator;
    this.readBack = operationRecorder && new ReadBack(context, settings, operationRecorder);
    this.application = new Application(context, settings, stripe, (operation, startMs, onSettled) => {
      if (!this.isOver) this.coordinator.submit(operation, startMs, onSettled);
    });
  }

  start(): void {
    if (!this.isOver) this.application.start();
  }

  receive(from: Address, bytes: Uint8Array): void {
    const message = decodeMessage(bytes);
    if (message.reply !== null && message.reply.id < 0) this.readBack?.onReply(from, message.reply);
    else this.coordinator.receive(from, message);
  }

  applyOverrides({ readsFrom, isOver, arrivals, policy }: RuntimeOverrides): void {
    const { router, sender } = this.coordinator;
    router.readsFrom = readsFrom;
    if (policy !== null && policy.generation !== sender.generation)
      sender.adopt(lookUpPolicy(policy, this.catalogue), policy.generation);
    if (isOver) this.stop();
    else if (arrivals !== null) this.application.setArrivals(arrivals);
  }

  handleCommand(order: ActorCommand): void {
    if (order.kind === "readBack") this.readBack?.read(order.keys);
    if (order.kind === "rows") this.application.take(order.rows, order.isLast);
    if (order.kind !== "perform" || this.isOver) return;
    for (const external of order.requests) this.perform(external, order.sentAtMs);
  }

  stop(): void {
    if (this.isOver) return;
    this.isOver = true;
    this.application.stop();
    this.coordinator.abandonAll();
  }

  private perform({ id, kind, key, content = "" }: ExternalRequest, sentAtMs: number): void {
    const { context } = this;
    const bytes = Buffer.from(content, "base64");
    const sizes = { sizeBytes: bytes.length, writtenBytes: bytes.length };
    const operation = {
      kind,
      key,
      otherKeys: [],
      scanLength: 0,
      ...sizes,
      ...(kind === "update" && { content: bytes }),
    };
    this.coordinator.submit(operation, Math.min(sentAtMs, context.now()), (outcome, read) => {
      const found = read === null || read.tombstone ? null : Buffer.from(read.content ?? []).toString("base64");
      context.notify({ kind: "performed", id, outcome, content: found } satisfies Notification);
    });
  }
}
