import type { Keyspace } from "./keyspace.js";
import type { Quota } from "./quota.js";
import type { Bytes, Protocol } from "./reply.js";

/** What all of a gateway's connections share. */
export interface Site {
  readonly password: string | undefined;
  readonly quota: Quota;
  readonly port: number;
  readonly connectionCount: number;
  unsentBytes: number;
}

/** What commands can see and change of their connection. */
export class Session {
  protocol: Protocol = 2;
  name: Bytes | null = null;
  isAuthenticated: boolean;
  /** Between a refused `MULTI` and its `EXEC`. */
  isInTransaction = false;
  hasQuit = false;

  constructor(
    readonly id: number,
    readonly site: Site,
    readonly keyspace: Keyspace,
  ) {
    this.isAuthenticated = site.password === undefined;
  }

  reset(): void {
    this.protocol = 2;
    this.name = null;
    this.isAuthenticated = this.site.password === undefined;
    this.isInTransaction = false;
  }
}
