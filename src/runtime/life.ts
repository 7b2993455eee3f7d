import type { ActorContext, Address, Board, Channel, Timer } from "../model/actor/actor.js";
import type { DurableLog } from "../model/actor/durable-log.js";
import type { MetricsSink } from "../model/actor/metrics.js";
import { Random } from "../model/actor/random.js";
import type { Agenda } from "./agenda.js";
import type { Vault } from "./durable/vault.js";
import { Links, type Router } from "./links.js";

/** What a life needs of the host that carries it. */
export interface Carrier extends Router {
  readonly seed: number;
  readonly agenda: Agenda;
  readonly vault: Vault;
  announce(actor: Address, news: object): void;
  announceFinished(actor: Address): void;
}

/** The context of one incarnation of one actor. */
export class Life implements ActorContext {
  awakeSinceMs = 0;
  private readonly links: Links;

  constructor(
    private readonly host: Carrier,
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
    return this.host.agenda.addTimer(this.self, deadlineMs, callback);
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
    return this.host.vault.openLog(this.self, name);
  }

  announce(news: object): void {
    this.host.announce(this.self, news);
  }

  finish(): void {
    this.host.announceFinished(this.self);
  }
}
