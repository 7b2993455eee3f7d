import type { tailrace as wire } from "#wire";
import type { Address } from "../model/actor/actor.js";
import type { Conditions } from "./conditions.js";

export interface RuntimeListener {
  onReport(report: wire.HostReport): void;
  /** The run cannot go on. The runtime must still be stopped and closed. */
  onFailure(message: string): void;
}

/** What the controller can do to a set of hosts, whatever they are made of. */
export interface Runtime {
  /**
   * Resolves once every host is warm, or after a failure was reported.
   * `restarts` lists the restarts that may come, in order, so that fresh hosts can be standing by.
   */
  prepare(listener: RuntimeListener, restarts: readonly Address[]): Promise<void>;
  /** Sets time zero. */
  start(): void;
  nowMs(): number;
  /** A timer for the controller, in scenario time. Stopping the run cancels it. */
  at(scenarioMs: number, callback: () => void): void;
  /** The virtual clock stands still until this work is done, so that its real duration cannot change the result. */
  holdUntil(work: Promise<void>): void;
  crash(actor: Address): void;
  restart(actor: Address): void;
  /** They hold until the next call, for actors that restart too. */
  setConditions(conditions: Conditions): void;
  /**
   * Gives one actor an order, which must be plain JSON. With `asOfMs`, the actor acts as of that moment if its host has
   * done nothing since, so that the order's real transit is spent inside the emulated delay of what it sends.
   */
  sendToActor(actor: Address, order: object, asOfMs?: number): void;
  /** Gathers every host's last report, then releases all threads, processes and ports. Never rejects. */
  stop(): Promise<void>;
}
