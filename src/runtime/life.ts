import type { ActorContext, Address, Timer } from "../actor/actor.js";
import type { Board } from "../actor/board.js";
import type { Distribution } from "../actor/distribution.js";
import type { MetricsSink } from "../actor/metrics.js";
import { Random } from "../actor/random.js";
import type { Agenda } from "./agenda.js";
import { Links } from "./links.js";

/** What a life needs of the host that carries it. */
export interface Carrier {
  readonly nowMs: number;
  readonly seed: number;
  readonly networkDelayMs: Distribution;
  readonly agenda: Agenda;
  route(from: Address, to: Address, dueAtMs: number, payload: Uint8Array): void;
  announceFinished(actor: Address): void;
}

/** The context of one incarnation of one actor. */
export class Life implements ActorContext {
  private readonly links: Links;

  constructor(
    private readonly host: Carrier,
    readonly self: Address,
    readonly incarnation: number,
    readonly metrics: MetricsSink,
    readonly board: Board,
  ) {
    this.links = new Links(host.networkDelayMs, this.random("network"));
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

  send(to: Address, bytes: Uint8Array): void {
    this.host.route(this.self, to, this.links.dueAtMs(to, this.host.nowMs), bytes);
  }

  random(purpose: string): Random {
    return new Random(this.host.seed, this.self, this.incarnation, purpose);
  }

  finish(): void {
    this.host.announceFinished(this.self);
  }
}
