import type { Address } from "../../model/actor/actor.js";
import { Random } from "../../model/actor/random.js";
import type { LinkSet } from "../../runtime/conditions.js";
import type { ActorDirectory } from "../../scenario/faults/actor-directory.js";
import { verbOf } from "../../scenario/faults/verbs.js";
import type { Fault, Targets } from "../../scenario/schema/faults.js";

export interface Sight {
  /** Undefined during an election. Shards count from 0. */
  primaryOf(shard: number): Address | undefined;
  isDown(actor: Address): boolean;
}

/** Works out whom a fault hits, at the moment that it fires. */
export class TargetResolver {
  private readonly random: Random;

  constructor(
    private readonly directory: ActorDirectory,
    private readonly sight: Sight,
  ) {
    this.random = new Random(directory.settings.seed, "fault targets");
  }

  /** `rest` stands for nobody here. */
  actorsOf(targets: Targets, { shard = 1 }: Pick<Fault, "shard">): Address[] {
    const { directory, sight } = this;
    const actors = [targets].flat().flatMap((name) => {
      if (name === "primary") return sight.primaryOf(shard - 1) ?? [];
      if (name !== "random") return directory.named(name) ?? [];
      const up = directory.servers.filter((server) => !sight.isDown(server));
      return up[this.random.below(up.length)] ?? [];
    });
    return [...new Set(actors)];
  }

  /** For a partition or a degrade: the actors that it names, and the links that it affects. */
  linksOf(fault: Fault): { actors: Address[]; links: LinkSet[] } {
    const { directory } = this;
    const written = fault.partition ?? (fault.degrade as Targets);
    const hasGroups = Array.isArray(written) && written.some(Array.isArray);
    const names = (hasGroups ? written : [written, fault.peers ?? []]) as Targets[];
    const named = names.map((group) => this.actorsOf(group, fault));
    const taken = new Set(named.flat());
    const rest = directory.everyone.filter((actor) => !taken.has(actor));
    const groups = named.map((group, index) => ([names[index]].flat().includes("rest") ? [...group, ...rest] : group));
    const actors = hasGroups ? [...taken] : (groups[0] as Address[]);
    if (!hasGroups && fault.peers === undefined) groups[1] = this.usualPeersOf(fault, actors, rest);
    const links = groups.flatMap((from, first) =>
      groups.flatMap((to, second) => (first < second || (first > second && !fault.oneWay) ? [{ from, to }] : [])),
    );
    return { actors, links };
  }

  /** A partition cuts a server off from those that it replicates with. On a ring, they are the clients. */
  private usualPeersOf(fault: Fault, actors: Address[], rest: Address[]): Address[] {
    const { directory } = this;
    if (verbOf(fault) === "degrade") return directory.everyone;
    if (directory.settings.replication.replicaSets === null || !actors.every((actor) => directory.isServer(actor)))
      return rest;
    const others = rest.filter((actor) => directory.isServer(actor));
    return others.length > 0 ? others : actors;
  }
}
