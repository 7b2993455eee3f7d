import type { Role } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import { NO_SERVER } from "../../actor/metrics.js";
import { ewma } from "../../policies/policy.js";
import { packMessage } from "../messages.js";
import type { Placement } from "../placement.js";
import type { ReplicaSetSettings } from "../settings.js";

/** MongoDB's drivers ask no more often than this, and give a new round trip this weight. */
const POLL_MS_MAX = 500;
const ROUND_TRIP_WEIGHT = 0.2;

interface Belief {
  term: number;
  /** `NO_SERVER` while it is unknown. */
  primary: Address;
}

/** What one client has been told of each shard's primary, and of which members are alive and how far away. */
export class Topology {
  private readonly beliefs: Belief[];
  private readonly heardAtMs = new Map<Address, number>();
  private readonly roundTripsMs = new Map<Address, number>();
  private readonly bornAtMs: number;
  private readonly pollMs: number;

  /** At first it tries each shard's first member, as a driver tries its seed list. */
  constructor(
    private readonly context: ActorContext,
    private readonly settings: ReplicaSetSettings,
    private readonly placement: Placement,
    private readonly awaitsReplyFrom: (server: Address) => boolean,
    private readonly onNewPrimary: (shard: number) => void,
  ) {
    this.beliefs = Array.from({ length: settings.shards }, (_, shard) => ({
      term: 1,
      primary: placement.replicasOf(shard)[0] as Address,
    }));
    this.bornAtMs = context.now();
    this.pollMs = Math.min(settings.heartbeatMs, POLL_MS_MAX);
    context.every(this.pollMs, () => this.poll());
    context.at(context.now(), () => this.poll());
  }

  primaryOf(shard: number): Address {
    return (this.beliefs[shard] as Belief).primary;
  }

  /** The members that may serve a read which need not go to the primary, with the primary first if it is one. */
  readersOf(shard: number): readonly Address[] {
    const { readPreference, latencyWindowMs, electionTimeoutMs } = this.settings;
    const primary = this.primaryOf(shard);
    const members = this.placement.replicasOf(shard);
    const alive = members.filter((member) => this.silentMs(member) < electionTimeoutMs + this.pollMs);
    const candidates = alive.length > 0 ? alive : members;
    if (readPreference === "secondary") {
      return candidates.length > 1 ? candidates.filter((member) => member !== primary) : candidates;
    }
    const distanceMs = (member: Address): number => this.roundTripsMs.get(member) ?? Number.POSITIVE_INFINITY;
    const farthestMs = Math.min(...candidates.map(distanceMs)) + latencyWindowMs;
    return candidates
      .filter((member) => distanceMs(member) <= farthestMs)
      .sort((first, second) => Number(second === primary) - Number(first === primary));
  }

  onHeard(server: Address): void {
    this.heardAtMs.set(server, this.context.now());
  }

  /** Within a term, only the primary's own word counts, or two stale members could send a client back and forth. */
  onRole(from: Address, { shard, term, primary, askedAtMs }: Role): void {
    const belief = this.beliefs[shard] as Belief;
    if (askedAtMs !== null) {
      const sampleMs = this.context.now() - askedAtMs;
      this.roundTripsMs.set(from, ewma(this.roundTripsMs.get(from) ?? sampleMs, sampleMs, ROUND_TRIP_WEIGHT));
    }
    const isOwnWord = from === primary || from === belief.primary;
    if (term < belief.term || (term === belief.term && !isOwnWord)) {
      // A member that says it is not the primary is right about that, however far behind it is.
      if (from === belief.primary && primary !== from) belief.primary = NO_SERVER;
      return;
    }
    const before = belief.primary;
    belief.term = term;
    belief.primary = primary ?? NO_SERVER;
    if (belief.primary !== before && belief.primary !== NO_SERVER) this.onNewPrimary(shard);
  }

  /** A request to this server has timed out. If it has said nothing since, it is no longer taken for the primary. */
  onTimeout(shard: number, server: Address, sentAtMs: number): void {
    const belief = this.beliefs[shard] as Belief;
    if (belief.primary === server && this.silentMs(server) >= this.context.now() - sentAtMs) belief.primary = NO_SERVER;
  }

  private silentMs(server: Address): number {
    return this.context.now() - (this.heardAtMs.get(server) ?? this.bornAtMs);
  }

  /** A client that reads only from primaries asks only when one is unknown or overdue. */
  private poll(): void {
    const { context, settings } = this;
    const watchesAll = settings.readPreference === "nearest" || settings.readPreference === "secondary";
    this.beliefs.forEach(({ primary }, shard) => {
      const isInDoubt =
        primary === NO_SERVER || (this.awaitsReplyFrom(primary) && this.silentMs(primary) >= this.pollMs);
      if (!watchesAll && !isInDoubt) return;
      const hello = packMessage({ hello: { shard, askedAtMs: context.now() } });
      for (const member of this.placement.replicasOf(shard)) context.send(member, hello);
    });
  }
}
