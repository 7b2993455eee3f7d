import type { ActorContext, Address, Board, Channel, Timer } from "../model/actor/actor.js";
import type { DurableLog } from "../model/actor/durable-log.js";
import type { MetricsSink } from "../model/actor/metrics.js";
import { Random } from "../model/actor/random.js";
import type { LogStore } from "./durable/log-store.js";
import type { EventQueue } from "./event-queue.js";
import { Links, type Router } from "./links.js";

/** What an actor instance needs from its host. */
export interface InstanceHost extends Router {
  readonly seed: number;
  readonly queue: EventQueue;
  readonly logs: LogStore;
  notify(actor: Address, notification: object): void;
  reportFinished(actor: Address): void;
}

/** The context of one incarnation of one actor. */
export class ActorInstance implements ActorContext {
  resumedAtMs = 0;
  pausedMs = 0;
  heldMs = 0;
  private readonly links: Links;

  constructor(
    private readonly host: InstanceHost,
    readonly self: Address,
    readonly incarnation: number,
    readonly metrics: MetricsSink,
    readonly board: Board,
  ) {
    this.links = new Links(host, self, this.random("network"), this.random("network faults"));
  }

  now(): number {
    return this.host.nowMs;
  }

  at(deadlineMs: number, callback: () => void): Timer {
    return this.host.queue.addTimer(this.self, deadlineMs, callback);
  }

  every(periodMs: number, callback: () => void): Timer {
    if (!(periodMs > 0)) throw new RangeError(`a timer's period must be above 0, not ${periodMs}`);
    const firstMs = this.now();
    let ticks = 1;
    const tick = (): void => {
      ticks = Math.max(ticks, Math.floor((this.now() - firstMs) / periodMs)) + 1;
      timer = this.at(firstMs + ticks * periodMs, tick);
      callback();
    };
    let timer = this.at(firstMs + periodMs, tick);
    return { cancel: (): void => timer.cancel() };
  }

  send(to: Address, bytes: Uint8Array, channel: Channel = "main"): void {
    this.links.send(to, bytes, channel);
  }

  random(purpose: string): Random {
    return new Random(this.host.seed, this.self, this.incarnation, purpose);
  }

  openLog(name: string): DurableLog | null {
    return this.host.logs.openLog(this.self, name);
  }

  notify(notification: object): void {
    this.host.notify(this.self, notification);
  }

  finish(): void {
    this.host.reportFinished(this.self);
  }
}
