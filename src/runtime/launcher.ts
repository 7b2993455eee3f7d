import type { tailrace as wire } from "#wire";
import type { RuntimeListener } from "./runtime.js";

export interface HostEvents {
  onReport(report: wire.HostReport): void;
  /** The host ended without having been killed. */
  onExit(cause: string): void;
}

/** What a killed host's ledger and journal held. */
export interface RecoveredState {
  readonly counters: wire.Counters.$Properties[];
  readonly history: wire.History.$Properties | null;
}

/** One life of one host: a thread or a process. */
export interface LaunchedHost {
  /** Commands arrive in order. The first must be `start`. */
  send(command: wire.Command.$Properties): void;
  /** Ends it without warning. Resolves, once it is dead, with what outlived it. */
  kill(): Promise<RecoveredState>;
}

/** Makes hosts. This is all that differs between the wall-clock runtimes. */
export interface Launcher {
  /** About the longest that a command takes to reach a host. */
  readonly commandDelayWallMs: number;
  /** Comes first. The listener hears of trouble that is no one host's. */
  open(listener: RuntimeListener): void;
  /** The host warms up, reports `ready`, and waits for `start`. A standby is to replace a host that is killed. */
  launch(index: number, events: HostEvents, standby: boolean): LaunchedHost;
  /** Ends whatever is still alive. */
  close(): Promise<void>;
}
