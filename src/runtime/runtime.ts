import type { tailrace as wire } from "#wire";
import type { Address } from "../actor/actor.js";

export interface RuntimeListener {
  onReport(report: wire.HostReport): void;
  /** The run cannot go on. The runtime must still be stopped and closed. */
  onFailure(message: string): void;
}

/** What the controller can do to a set of hosts, whatever they are made of. */
export interface Runtime {
  /**
   * Resolves once every host is warm, or after a failure was reported.
   * `restarts` lists the restarts to come, in order, so that fresh hosts can be standing by.
   */
  prepare(listener: RuntimeListener, restarts: readonly Address[]): Promise<void>;
  /** Sets time zero. */
  start(): void;
  nowMs(): number;
  /** A timer for the controller, in scenario time. Stopping the run cancels it. */
  at(scenarioMs: number, callback: () => void): void;
  crash(actor: Address): void;
  restart(actor: Address): void;
  /** Tells the board which actors are down. */
  markDown(actors: readonly Address[]): void;
  /** Gathers every host's last report, then releases all threads, processes and ports. Never rejects. */
  stop(): Promise<void>;
}
