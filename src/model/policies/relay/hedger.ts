import type { Address } from "../../actor/actor.js";
import type { ClientContext, Read } from "../policy.js";
import { sortedBy } from "../sorted-by.js";
import type { Estimates } from "./estimates.js";
import { type RelaySettings, SPARE_COPY } from "./options.js";
import type { ServerHealth } from "./server-health.js";
import { TokenBucket } from "./token-bucket.js";

/** The servers' threshold sets the share of hedges. This budget only stops a storm while that threshold is out of date. */
const HEDGE_BUDGET = { timesShare: 1.5, atOnce: 10, perDropped: 6 };
/** A congested link makes a server look silent too, so copies of stranded reads have a budget of their own. */
const RESCUE_BUDGET = { perRead: 0.1, atOnce: 200 };
/** A server that has held a read for this many mean service times is pinged. */
const PING_AFTER = 1.5;
/** Stalls recur, so for this many service times after one has ended, the first ping comes sooner. */
const AFTER_STALL = { lasts: 250, pingAfter: 0.25 };
/** A copy must cross the network again, so it cannot win unless the read is late by a few round trips. */
const HEDGE_AFTER_ROUND_TRIPS_MIN = 3;
/** On congested links a copy adds to the congestion, so delays of up to this many times the usual are waited out. */
const CONGESTION_FACTOR = 8;

/** One open read. All its times are reset whenever a copy is sent. */
class Watch {
  /** The servers that hold a copy of it, oldest copy first. */
  readonly holders: Address[];
  hedgeAtMs = Number.NaN;
  pingAtMs = Number.NaN;
  /** Doubles with each ping. */
  pingGapMs = Number.NaN;

  constructor(
    readonly read: Read,
    first: Address,
  ) {
    this.holders = [first];
  }
}

/** Undefined if the read is not watched, as when an earlier policy sent it. */
function holdersOf({ state }: Read): Address[] | undefined {
  return state instanceof Watch ? state.holders : undefined;
}

/** Copies a read to another replica if it is a straggler, or if every server that holds it has gone silent. */
export class Hedger {
  private readonly hedges: TokenBucket;
  private readonly rescues = new TokenBucket(RESCUE_BUDGET.perRead, RESCUE_BUDGET.atOnce);

  constructor(
    private readonly options: RelaySettings,
    private readonly client: ClientContext,
    private readonly estimates: Estimates,
    private readonly health: ServerHealth,
  ) {
    this.hedges = new TokenBucket(HEDGE_BUDGET.timesShare * options.hedges, HEDGE_BUDGET.atOnce);
  }

  onRead(read: Read, server: Address): void {
    if (read.replicas.length < 2) return;
    this.hedges.earn();
    this.rescues.earn();
    const watch = new Watch(read, server);
    read.state = watch;
    this.onSent(watch, server);
  }

  onForwarded(read: Read, from: Address, to: Address): void {
    const holders = holdersOf(read);
    if (holders?.includes(from)) holders[holders.indexOf(from)] = to;
  }

  /** A copy of a read that is still open was dropped for want of a free slot, so more hedges would be futile too. */
  onCancelled(read: Read, server: Address): void {
    const holders = holdersOf(read);
    if (read.isDone || !holders?.includes(server)) return;
    holders.splice(holders.indexOf(server), 1);
    this.hedges.charge(HEDGE_BUDGET.perDropped);
  }

  private hedgeDelayMs(server: Address): number {
    const roundTripMs = this.estimates.roundTripMs(server);
    const { hedgeAfterMs, congestionMs } = this.estimates.mean;
    if (hedgeAfterMs === 0 || this.options.hedges === 0) return Number.POSITIVE_INFINITY;
    return (
      roundTripMs + Math.max(hedgeAfterMs, HEDGE_AFTER_ROUND_TRIPS_MIN * roundTripMs + CONGESTION_FACTOR * congestionMs)
    );
  }

  /** How long the answer to a ping may take. Before any reply has shown the cluster's pace, it is `recheck`. */
  private patienceMs(server: Address): number {
    const { serviceMs, congestionMs } = this.estimates.mean;
    return (
      1.5 * this.estimates.roundTripMs(server) + Math.max(serviceMs / 4, CONGESTION_FACTOR * congestionMs) ||
      this.options.recheck
    );
  }

  private onSent(watch: Watch, server: Address): void {
    const nowMs = this.client.now();
    watch.hedgeAtMs = nowMs + this.hedgeDelayMs(server);
    const { serviceMs } = this.estimates.mean;
    const expectsStall = nowMs - this.health.stallEndedAtMs < AFTER_STALL.lasts * serviceMs;
    watch.pingGapMs = PING_AFTER * serviceMs || this.options.recheck;
    watch.pingAtMs =
      nowMs + this.estimates.roundTripMs(server) + (expectsStall ? AFTER_STALL.pingAfter * serviceMs : watch.pingGapMs);
    this.checkAt(watch, Math.min(watch.hedgeAtMs, watch.pingAtMs));
  }

  private checkAt(watch: Watch, dueMs: number): void {
    this.client.after(dueMs - this.client.now(), () => this.check(watch, Math.max(dueMs, this.client.now())));
  }

  private check(watch: Watch, nowMs: number): void {
    const { health } = this;
    const { read, holders } = watch;
    if (read.isDone || holders.length === 0) return;
    const latest = holders[holders.length - 1] as Address;
    const isStranded = holders.every((holder) => health.silentFromMs(holder) <= nowMs);
    const isStraggler = nowMs >= watch.hedgeAtMs;
    if ((isStranded || isStraggler) && this.tryCopy(watch, isStranded)) return;
    if (nowMs >= watch.pingAtMs) {
      health.ping(latest, this.patienceMs(latest));
      watch.pingGapMs *= 2;
      watch.pingAtMs = nowMs + watch.pingGapMs;
    }
    if (isStraggler) watch.hedgeAtMs = nowMs + Math.max(this.hedgeDelayMs(latest), watch.pingGapMs);
    const silentFromMs = health.silentFromMs(latest);
    this.checkAt(
      watch,
      Math.min(watch.hedgeAtMs, watch.pingAtMs, silentFromMs > nowMs ? silentFromMs : watch.pingAtMs),
    );
  }

  private tryCopy(watch: Watch, isStranded: boolean): boolean {
    const { estimates, health } = this;
    const { read, holders } = watch;
    const others = read.replicas.filter((server) => !holders.includes(server) && health.isHealthy(server));
    if (others.length === 0 || !(isStranded ? this.rescues : this.hedges).tryTake()) return false;
    read.note = isStranded ? others : [...others, SPARE_COPY];
    const bestFirst = sortedBy(others, (other) => estimates.latencyMs(other));
    const server = bestFirst.find((other) => read.sendTo(other));
    if (server === undefined) return false;
    holders.push(server);
    this.onSent(watch, server);
    return true;
  }
}
