import { tailrace as wire } from "#wire";
import type { Address } from "../../model/actor/actor.js";
import { Fifo } from "../../model/actor/fifo.js";
import type { ExternalRequest, Notification } from "../../model/cluster/control.js";
import type { Observer, Run } from "../../run/run.js";
import { IN_FLIGHT } from "./limits.js";
import { type Bytes, Refusal } from "./reply.js";

/** With one errand of the largest size on top, an order stays under 512 KiB. */
const ORDER_BYTES_TARGET = 128 * 1024;
const ERRAND_OVERHEAD_BYTES = 64;
const JSON_BYTES_PER_KEY_BYTE_MAX = 6;
const WARMING_POLL_WALL_MS = 10;

const INDEFINITE = "A write may or may not have happened.";
const TIMED_OUT = new Refusal(`TIMEOUT the cluster did not answer in time. ${INDEFINITE}`);
const FAILED = new Refusal(`ERR the cluster rejected or interrupted the request. ${INDEFINITE}`);
const CRASHED = new Refusal(`ERR the emulated client that carried the request crashed. ${INDEFINITE}`);
const OVER = new Refusal(`ERR the run is over. ${INDEFINITE}`);
const NO_CLIENT = new Refusal("ERR every emulated client is down");

/** What a read found, null if it found nothing or was a write, or why the errand failed. */
export type Answer = Bytes | null | Refusal;

export interface Task extends Pick<ExternalRequest, "kind" | "key"> {
  readonly value?: Bytes;
  /** Of the value that is expected to travel, in either direction. */
  readonly sizeBytes: number;
}

interface Ticket {
  readonly task: Task;
  readonly resolve: (answer: Answer) => void;
}

interface Lane {
  readonly client: Address;
  readonly waiting: Fifo<Ticket>;
  readonly sent: Map<number, Ticket>;
  sentBytes: number;
}

/** Has a run's clients do the gateway's reads and writes, a bounded amount at a time. Every task gets an answer. */
export class Dispatcher implements Observer {
  private readonly lanes: Lane[];
  private readonly due = new Set<Lane>();
  private readonly laneBytesMax: number;
  private warmingTimer: NodeJS.Timeout | undefined;
  private lastId = 0;
  private isOver = false;

  constructor(private readonly run: Run) {
    this.lanes = run.plan.directory.clients.map((client) => ({
      client,
      waiting: new Fifo(),
      sent: new Map(),
      sentBytes: 0,
    }));
    this.laneBytesMax = IN_FLIGHT.bytesMax / this.lanes.length;
    run.observe(this);
  }

  /** Tasks with the same `affinity` go through the same client while it is up. */
  perform(affinity: number, task: Task): Promise<Answer> {
    return new Promise((resolve) => this.assign(affinity, { task, resolve }));
  }

  onNotification(actor: Address, notification: Notification): void {
    if (notification.kind !== "performed") return;
    const lane = this.laneOf(actor);
    const ticket = lane?.sent.get(notification.id);
    if (lane === undefined || ticket === undefined) return;
    lane.sent.delete(notification.id);
    lane.sentBytes -= bytesOf(ticket.task);
    if (notification.outcome !== "ok") ticket.resolve(notification.outcome === "timedOut" ? TIMED_OUT : FAILED);
    else
      ticket.resolve(
        notification.content === null ? null : Buffer.from(notification.content, "base64").toString("latin1"),
      );
    if (lane.waiting.size > 0) this.schedule(lane);
  }

  onReport({ lifecycle }: wire.HostReport): void {
    const lane = lifecycle?.kind === wire.LifecycleEvent.Kind.CRASHED ? this.laneOf(lifecycle.actor ?? 0) : undefined;
    if (lane !== undefined) this.abandon(lane, CRASHED);
  }

  onOver(): void {
    this.isOver = true;
    clearTimeout(this.warmingTimer);
    for (const lane of this.lanes) this.abandon(lane, OVER);
  }

  private assign(affinity: number, ticket: Ticket): void {
    const { lanes } = this;
    for (let step = 0; step < lanes.length && !this.isOver; step++) {
      const lane = lanes[(affinity + step) % lanes.length] as Lane;
      if (this.isDown(lane)) continue;
      lane.waiting.push(ticket);
      this.schedule(lane);
      return;
    }
    ticket.resolve(this.isOver ? OVER : NO_CLIENT);
  }

  /** What it had not been sent yet can safely go to another client. */
  private abandon(lane: Lane, refusal: Refusal): void {
    for (const { resolve } of lane.sent.values()) resolve(refusal);
    lane.sent.clear();
    lane.sentBytes = 0;
    for (let left = lane.waiting.size; left > 0; left--)
      this.assign(this.lanes.indexOf(lane), lane.waiting.shift() as Ticket);
  }

  /** A microtask gathers a whole pipeline into one order, and adds no turn of the event loop to its latency. */
  private schedule(lane: Lane): void {
    if (this.due.size === 0) queueMicrotask(() => this.flush());
    this.due.add(lane);
  }

  private flush(): void {
    if (this.isOver) return;
    if (!this.run.isRunning) {
      this.warmingTimer = setTimeout(() => this.flush(), WARMING_POLL_WALL_MS);
      return;
    }
    for (const lane of this.due) while (this.canSend(lane)) this.sendOrder(lane);
    this.due.clear();
  }

  private sendOrder(lane: Lane): void {
    const requests: ExternalRequest[] = [];
    const sentAtMs = this.run.nowMs();
    for (let jsonBytes = 0; jsonBytes < ORDER_BYTES_TARGET && this.canSend(lane); ) {
      const ticket = lane.waiting.shift() as Ticket;
      const { kind, key, value = "" } = ticket.task;
      const content = Buffer.from(value, "latin1").toString("base64");
      requests.push({ id: ++this.lastId, kind, key, content });
      lane.sent.set(this.lastId, ticket);
      lane.sentBytes += bytesOf(ticket.task);
      jsonBytes += ERRAND_OVERHEAD_BYTES + JSON_BYTES_PER_KEY_BYTE_MAX * key.length + content.length;
    }
    this.run.sendToActor(lane.client, { kind: "perform", sentAtMs, requests }, sentAtMs);
  }

  private canSend({ waiting, sent, sentBytes }: Lane): boolean {
    return waiting.size > 0 && sent.size < IN_FLIGHT.errandsPerClientMax && sentBytes < this.laneBytesMax;
  }

  /** From when its crash is ordered until its host says that it is back. */
  private isDown({ client }: Lane): boolean {
    return this.run.eventLog.down.has(client) || this.run.injector.isCrashed(client);
  }

  private laneOf(actor: Address): Lane | undefined {
    return this.lanes.find(({ client }) => client === actor);
  }
}

function bytesOf({ key, sizeBytes }: Task): number {
  return key.length + sizeBytes;
}
