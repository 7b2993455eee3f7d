import type { tailrace as wire } from "#wire";
import type { Address } from "../model/actor/actor.js";
import type { Conditions } from "./conditions.js";

export interface RuntimeListener {
  onReport(report: wire.HostReport): void;
  /** The run cannot go on. The runtime must still be stopped. */
  onFailure(message: string): void;
}

/** What the controller can do to a set of hosts, whatever they are made of. */
export interface Runtime {
  /** Resolves once every host is ready to start, or after a failure was reported. */
  prepare(listener: RuntimeListener): Promise<void>;
  /** Sets time zero. */
  start(): void;
  nowMs(): number;
  /** The real time since time zero. */
  elapsedWallMs(): number;
  /** A timer for the controller, in scenario time. Stopping the run cancels it. */
  at(scenarioMs: number, callback: () => void): void;
  /**
   * Holds the clock until this work is done, so that the real time that it takes cannot change the result. The adaptive
   * clock may first run on to `fromMs`, and the plain clock is never held. The work must not reject.
   */
  holdUntil(work: Promise<void>, fromMs?: number): void;
  /** How overdue an event may become on the adaptive clock. */
  setTolerance(toleranceMs: number): void;
  crash(actor: Address): void;
  restart(actor: Address): void;
  /** The conditions hold until the next call, also for actors that restart. */
  setConditions(conditions: Conditions): void;
  /**
   * Sends one actor a command, which must be plain JSON. With `asOfMs`, the actor acts as of that moment if its host has
   * run nothing since. The command's real transit then overlaps the emulated delay of the messages that the actor sends.
   */
  sendToActor(actor: Address, command: object, asOfMs?: number): void;
  /** Gathers every host's last report, then releases all threads, processes and ports. Never rejects. */
  stop(): Promise<void>;
}
