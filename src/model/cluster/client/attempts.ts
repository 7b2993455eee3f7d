import type { Reply, Value } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import { type Entry, IdTable } from "../../actor/id-table.js";
import { NO_SERVER } from "../../actor/metrics.js";
import type { Key } from "../../workload/operation.js";
import type { PendingRequest } from "./pending-request.js";
import type { Selectable } from "./selector.js";

/** The code that made an attempt, and decides what happens after it. */
export interface AttemptHandler {
  /** The attempt is already closed when either of these is called. A rejection is a failure, and not a reply. */
  onReply(attempt: Attempt, reply: Reply): void;
  onFailure(attempt: Attempt, outcome: "failed" | "timedOut"): void;
  /** Called once the policy has chosen a server and the attempt has been sent. */
  onSent?(attempt: Attempt): void;
}

/** One message to one replica. It is open from its creation until it is answered, times out or is cancelled. */
export class Attempt implements Selectable, Entry<Attempt> {
  id = 0;
  older: Attempt | null = null;
  newer: Attempt | null = null;
  server: Address = NO_SERVER;
  // NaN makes V8 store a double here. With 0 it would store an integer, then convert every new attempt.
  sentAtMs = Number.NaN;
  closed = false;

  /** `value` is null for a read. */
  constructor(
    readonly request: PendingRequest,
    readonly handler: AttemptHandler,
    readonly value: Value | null,
    readonly replicas: readonly Address[],
    readonly expiresAtMs: number,
  ) {}

  get key(): Key {
    return this.request.key;
  }

  get group(): number {
    return this.request.group;
  }

  get scanLength(): number {
    return this.value === null ? this.request.operation.scanLength : 0;
  }

  get sizeBytes(): number {
    return this.request.operation.sizeBytes;
  }
}

/** A client's open attempts. All have the same timeout, so they expire in order and one timer serves them. */
export class AttemptTable {
  /** Only `begin` and `close` change it. */
  readonly open = new IdTable<Attempt>();
  private readonly outstandingAt: number[];
  private timerIsSet = false;

  constructor(
    private readonly context: ActorContext,
    destinationCount: number,
    private readonly timeoutMs: number | null,
    private readonly onTimeout: (attempt: Attempt) => void,
  ) {
    this.outstandingAt = new Array(destinationCount).fill(0);
  }

  outstanding(server: Address): number {
    return this.outstandingAt[server] as number;
  }

  /** The timeout starts now, so it includes any wait in the backlog. */
  begin(request: PendingRequest, handler: AttemptHandler, value: Value | null, replicas: readonly Address[]): Attempt {
    const expiresAtMs = this.context.now() + (this.timeoutMs ?? Number.POSITIVE_INFINITY);
    const attempt = new Attempt(request, handler, value, replicas, expiresAtMs);
    this.open.add(attempt);
    if (!this.timerIsSet && this.timeoutMs !== null) {
      this.timerIsSet = true;
      this.context.at(expiresAtMs, this.expire);
    }
    return attempt;
  }

  markSent(attempt: Attempt, server: Address): void {
    attempt.server = server;
    attempt.sentAtMs = this.context.now();
    (this.outstandingAt[server] as number)++;
  }

  /** Lets the attempt be sent again, with its original deadline. */
  markUnsent(attempt: Attempt): void {
    if (attempt.server !== NO_SERVER) (this.outstandingAt[attempt.server] as number)--;
    attempt.server = NO_SERVER;
  }

  close(attempt: Attempt): void {
    if (attempt.closed) return;
    this.open.remove(attempt.id);
    attempt.closed = true;
    if (attempt.server !== NO_SERVER) (this.outstandingAt[attempt.server] as number)--;
  }

  private readonly expire = (): void => {
    for (let attempt = this.open.oldest; attempt !== null; attempt = this.open.oldest) {
      if (attempt.expiresAtMs > this.context.now()) {
        this.context.at(attempt.expiresAtMs, this.expire);
        return;
      }
      this.close(attempt);
      this.onTimeout(attempt);
    }
    this.timerIsSet = false;
  };
}
