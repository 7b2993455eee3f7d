import type { Reply, Value } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import { type Entry, IdTable } from "../../actor/id-table.js";
import { NO_SERVER } from "../../actor/metrics.js";
import type { Key } from "../../workload/operation.js";
import type { Call } from "./call.js";
import type { Selectable } from "./selector.js";

/** Whoever made an attempt, and decides what follows it. */
export interface Handler {
  /** The attempt is closed already. */
  onReply(attempt: Attempt, reply: Reply): void;
  onTimeout(attempt: Attempt): void;
  /** The policy has chosen its server. */
  onSent?(attempt: Attempt): void;
}

/** One message to one replica, from when it is wanted until it is answered or given up. */
export class Attempt implements Selectable, Entry<Attempt> {
  id = 0;
  older: Attempt | null = null;
  newer: Attempt | null = null;
  server: Address = NO_SERVER;
  // Not 0: V8 would lay the field out for integers, and can then be left converting every new attempt.
  sentAtMs = Number.NaN;
  closed = false;

  /** `value` is null for a read. */
  constructor(
    readonly call: Call,
    readonly handler: Handler,
    readonly value: Value | null,
    readonly replicas: readonly Address[],
    readonly expiresAtMs: number,
  ) {}

  get key(): Key {
    return this.call.key;
  }

  get group(): number {
    return this.call.group;
  }

  get scanLength(): number {
    return this.value === null ? this.call.operation.scanLength : 0;
  }

  get sizeBytes(): number {
    return this.call.operation.sizeBytes;
  }
}

/** A client's open attempts. All have the same timeout, so they expire in order and one timer serves them. */
export class Attempts {
  private readonly open = new IdTable<Attempt>();
  private readonly outstandingAt: number[];
  private timerIsSet = false;

  constructor(
    private readonly context: ActorContext,
    addresseeCount: number,
    private readonly timeoutMs: number | null,
    private readonly onTimeout: (attempt: Attempt) => void,
  ) {
    this.outstandingAt = new Array(addresseeCount).fill(0);
  }

  get size(): number {
    return this.open.size;
  }

  all(): Attempt[] {
    return this.open.all();
  }

  find(id: number): Attempt | undefined {
    return this.open.find(id);
  }

  outstanding(server: Address): number {
    return this.outstandingAt[server] as number;
  }

  /** The timeout runs from now, so it covers any wait in the backlog. */
  begin(call: Call, handler: Handler, value: Value | null, replicas: readonly Address[]): Attempt {
    const expiresAtMs = this.context.now() + (this.timeoutMs ?? Number.POSITIVE_INFINITY);
    const attempt = new Attempt(call, handler, value, replicas, expiresAtMs);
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

  /** It keeps its deadline, and can be sent again. */
  recall(attempt: Attempt): void {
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
