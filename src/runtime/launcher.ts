import type { tailrace as wire } from "#wire";

export interface HostEvents {
  onReport(report: wire.HostReport): void;
  /** The host ended without having been killed. */
  onExit(cause: string): void;
}

/** One life of one host: a thread or a process. */
export interface LaunchedHost {
  /** Commands arrive in order. The first must be `start`. */
  send(command: wire.Command.$Properties): void;
  /** Ends it without warning. Resolves, once it is dead, with what its ledger held. */
  kill(): Promise<wire.Counters.$Properties[]>;
}

/** Makes hosts. This is all that differs between the wall-clock runtimes. */
export interface Launcher {
  /** The host warms up, reports `ready`, and stands by. It takes no traffic before `start`. */
  launch(index: number, events: HostEvents): LaunchedHost;
  /** Ends whatever is still alive. */
  close(): Promise<void>;
}
