import type { Bytes } from "../../model/cluster/keyspace/reply.js";
import type { Backend } from "./backend.js";
import type { Protocol } from "./encode-reply.js";
import type { Multi } from "./multi.js";
import type { ReplySizes } from "./reply-sizes.js";

/** What all of a gateway's connections share. */
export interface ServerState {
  readonly password: string | undefined;
  readonly replySizes: ReplySizes;
  readonly usedBytes: number;
  readonly port: number;
  readonly connectionCount: number;
  unsentBytes: number;
}

/** The state of one connection that commands can read and change. */
export class Session {
  protocol: Protocol = 2;
  name: Bytes | null = null;
  isAuthenticated: boolean;
  /** Set between `MULTI` and its `EXEC` or `DISCARD`. */
  multi: Multi | undefined;
  hasQuit = false;

  constructor(
    readonly id: number,
    readonly server: ServerState,
    readonly backend: Backend,
  ) {
    this.isAuthenticated = server.password === undefined;
  }

  reset(): void {
    this.protocol = 2;
    this.name = null;
    this.isAuthenticated = this.server.password === undefined;
    this.multi = undefined;
  }
}
