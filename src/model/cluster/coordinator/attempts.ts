import type { ActorContext, Address } from "../../actor/actor.js";
import { Fifo } from "../../actor/fifo.js";
import { IdTable } from "../../actor/id-table.js";
import { type AttemptOutcome, NO_SERVER } from "../../actor/metrics.js";
import { actorCountOf } from "../names.js";
import { type ClusterSettings, hasCentralPolicy } from "../settings.js";
import { Attempt, type PendingRequest } from "./pending-request.js";

/** A coordinator's open attempts. Those with the same timeout expire in order, so one timer serves them all. */
export class AttemptTable {
  /** Only `begin` and `close` change it. */
  readonly open = new IdTable<Attempt>();
  private readonly outstandingAt: number[];
  private readonly longerMs: number;
  private readonly shorterMs: number;
  private timerIsSet = false;
  /** If reads and writes have different timeouts, the attempts that have the shorter one. */
  private readonly hurried = new Fifo<Attempt>();
  private readonly hurries: "reads" | "writes" | undefined;

  constructor(
    private readonly context: ActorContext,
    settings: ClusterSettings,
    private readonly onTimeout: (attempt: Attempt) => void,
  ) {
    const { timeoutMs, writeTimeoutMs } = settings.clients;
    const destinationCount = hasCentralPolicy(settings) ? actorCountOf(settings) : settings.servers.count;
    const [readMs, writeMs] = [timeoutMs ?? Number.POSITIVE_INFINITY, writeTimeoutMs ?? Number.POSITIVE_INFINITY];
    this.outstandingAt = new Array(destinationCount).fill(0);
    this.longerMs = Math.max(readMs, writeMs);
    this.shorterMs = Math.min(readMs, writeMs);
    if (readMs !== writeMs) this.hurries = readMs < writeMs ? "reads" : "writes";
  }

  outstanding(server: Address): number {
    return this.outstandingAt[server] as number;
  }

  /** The timeout starts now, so it includes any wait in the backlog. */
  begin(request: PendingRequest): Attempt {
    const { context, hurried } = this;
    const attempt = new Attempt(request, context.now());
    this.open.add(attempt);
    attempt.readId = attempt.id;
    if (!this.timerIsSet && this.longerMs < Number.POSITIVE_INFINITY) {
      this.timerIsSet = true;
      context.at(context.now() + this.longerMs, this.expire);
    }
    if (this.hurries === (attempt.value === null ? "reads" : "writes")) {
      if (hurried.size === 0) context.at(context.now() + this.shorterMs, this.expireHurried);
      while (hurried.peek()?.closed && hurried.size > 1) hurried.shift();
      hurried.push(attempt);
    }
    return attempt;
  }

  beginCopy({ request, readId, policyRead }: Attempt): Attempt {
    const isDigest = request.route.asksForDigests === true && request.hasValueAttempt(false);
    return Object.assign(this.begin(request), { isCopy: true, readId, policyRead, isDigest });
  }

  markSent(attempt: Attempt, server: Address): void {
    attempt.server = server;
    attempt.sentAtMs = this.context.now();
    (this.outstandingAt[server] as number)++;
  }

  markForwarded(attempt: Attempt, to: Address): void {
    attempt.via = [...attempt.via, attempt.server];
    (this.outstandingAt[attempt.server] as number)--;
    attempt.server = to;
    (this.outstandingAt[to] as number)++;
  }

  /** Lets a refused attempt be sent again, with its original deadline. */
  markUnsent(attempt: Attempt): void {
    const { lastRefusal: previous, server, sentAtMs, wasUnrouted } = attempt;
    attempt.lastRefusal = { previous, server, sentAtMs, refusedAtMs: this.context.now(), wasUnrouted };
    attempt.wasUnrouted = false;
    if (attempt.server !== NO_SERVER) (this.outstandingAt[attempt.server] as number)--;
    attempt.server = NO_SERVER;
  }

  close(attempt: Attempt, outcome: AttemptOutcome = "abandoned"): void {
    if (attempt.closed) return;
    this.open.remove(attempt.id);
    attempt.outcome = outcome;
    attempt.closedAtMs = this.context.now();
    if (attempt.server !== NO_SERVER) (this.outstandingAt[attempt.server] as number)--;
  }

  /** Returns false, and sets a timer for its deadline, if the attempt is not due yet. */
  private expireIfDue(attempt: Attempt, timeoutMs: number, onDue: () => void): boolean {
    if (attempt.begunAtMs + timeoutMs > this.context.now()) {
      this.context.at(attempt.begunAtMs + timeoutMs, onDue);
      return false;
    }
    this.close(attempt, "timedOut");
    this.onTimeout(attempt);
    return true;
  }

  private readonly expire = (): void => {
    for (let attempt = this.open.oldest; attempt !== null; attempt = this.open.oldest) {
      if (!this.expireIfDue(attempt, this.longerMs, this.expire)) return;
    }
    this.timerIsSet = false;
  };

  private readonly expireHurried = (): void => {
    const { hurried } = this;
    for (let attempt = hurried.peek(); attempt !== undefined; attempt = hurried.peek()) {
      if (attempt.closed) hurried.shift();
      else if (!this.expireIfDue(attempt, this.shorterMs, this.expireHurried)) return;
    }
  };
}
