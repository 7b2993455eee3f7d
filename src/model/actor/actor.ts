import type { DurableLog } from "./durable-log.js";
import type { MetricsSink } from "./metrics.js";
import type { Random } from "./random.js";

/** An actor's number within its program, from 0. */
export type Address = number;

/** Messages keep their order within a channel, and a fault can single one out. */
export type Channel = "main" | "hints";

export interface Timer {
  cancel(): void;
}

/**
 * True state that skips the emulated network, for baselines that no real system could run and for diagnostics.
 * Each actor has a row of numbers, and is its only writer.
 */
export interface Board {
  publish(cell: number, value: number): void;
  read(actor: Address, cell: number): number;
  isUp(actor: Address): boolean;
}

/** All that an actor may know of the world. It behaves the same on every runtime and clock. */
export interface ActorContext {
  readonly self: Address;
  /** 0 at first, and one more after each restart. */
  readonly incarnation: number;
  /** When its last pause ended. Work cannot have been done before that. */
  readonly resumedAtMs: number;
  readonly metrics: MetricsSink;
  readonly board: Board;
  /** Scenario time in milliseconds, read from the clock as the event in hand began. */
  now(): number;
  /** Calls back once, never before the deadline. Equal deadlines fire in the order they were set. */
  at(deadlineMs: number, callback: () => void): Timer;
  /** Calls back every period from now on. Ticks that a late host missed are skipped. */
  every(periodMs: number, callback: () => void): Timer;
  /**
   * Sends bytes, which the caller must not change afterwards. Messages on one link arrive in order.
   * One is lost, with no notice, unless its receiver stays up from the sending to the delivery.
   */
  send(to: Address, bytes: Uint8Array, channel?: Channel): void;
  /** A new stream, fixed by the seed, this actor, its incarnation and the purpose. */
  random(purpose: string): Random;
  /** One of this actor's logs. Null in a run where nothing restarts, so that no log would ever be read. */
  openLog(name: string): DurableLog | null;
  /** Tells the controller something, such as a change of role. It must be plain JSON. */
  notify(notification: object): void;
  /** Says that this actor has no more work to start or to wait for. */
  finish(): void;
}

export interface Actor {
  /** Called first, at time zero or at the moment of a restart. */
  start?(): void;
  receive(from: Address, bytes: Uint8Array): void;
  /** The controller's standing orders have changed. An actor born under some hears them before it starts. */
  applyOverrides?(overrides: never): void;
  /** One order from the controller. It is lost if the actor is down. */
  handleCommand?(order: never): void;
  /** Called when the run ends. A crash gives no such warning. */
  stop?(): void;
}

export interface Program {
  nameOf(address: Address): string;
  /** Slow work for an actor's first life, done while there is still no clock to fall behind. */
  prepare?(address: Address): void;
  createActor(context: ActorContext): Actor;
}

/** What a host loads. The settings are plain JSON, because they cross threads and machines. */
export interface ProgramModule {
  createProgram(settings: never): Program;
}
