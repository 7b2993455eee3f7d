import type { Keyspace } from "./keyspace.js";
import type { MemoryTracker } from "./memory-tracker.js";
import type { Bytes, Protocol } from "./reply.js";

/** What all of a gateway's connections share. */
export interface ServerState {
  readonly password: string | undefined;
  readonly memory: MemoryTracker;
  readonly port: number;
  readonly connectionCount: number;
  unsentBytes: number;
}

/** The state of one connection that commands can read and change. */
export class Session {
  protocol: Protocol = 2;
  name: Bytes | null = null;
  isAuthenticated: boolean;
  /** True between a refused `MULTI` and its `EXEC`. */
  isInTransaction = false;
  hasQuit = false;

  constructor(
    readonly id: number,
    readonly server: ServerState,
    readonly keyspace: Keyspace,
  ) {
    this.isAuthenticated = server.password === undefined;
  }

  reset(): void {
    this.protocol = 2;
    this.name = null;
    this.isAuthenticated = this.server.password === undefined;
    this.isInTransaction = false;
  }
}
