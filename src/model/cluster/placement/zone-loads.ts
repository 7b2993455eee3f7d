import type { Address } from "../../actor/actor.js";

interface Zone {
  readonly members: Address[];
  /** How many replicas its members hold together. */
  load: number;
}

/** Assigns replicas of equal ranges: first to spread each range over the zones, and then to load servers evenly. */
export class ZoneLoads {
  private readonly byZone = new Map<number, Zone>();
  /** The groups of which each member holds a replica. */
  private readonly held = new Map<Address, Set<number>>();

  /** It changes `groups` in place. */
  constructor(
    private readonly zones: readonly number[],
    members: readonly Address[],
    private readonly groups: Address[][],
  ) {
    for (const member of members) {
      const zone = zones[member] as number;
      if (this.byZone.get(zone)?.members.push(member) === undefined)
        this.byZone.set(zone, { members: [member], load: 0 });
      this.held.set(member, new Set());
    }
    for (const [group, replicas] of groups.entries()) {
      for (const replica of replicas) if (this.held.has(replica)) this.assign(group, replica);
    }
  }

  /** Whether no zone has two replicas more than another that has a server to spare. */
  isSpread(replicas: readonly Address[]): boolean {
    const most = Math.max(...[...this.byZone.keys()].map((zone) => this.copiesIn(zone, replicas)));
    return [...this.byZone].every(([zone, { members }]) => {
      return this.copiesIn(zone, replicas) >= Math.min(most - 1, members.length);
    });
  }

  /** Adds a replica to the group, on the least loaded server of the zone that has the fewest of its replicas. */
  extend(group: number): void {
    const replicas = this.groups[group] as Address[];
    const [best] = [...this.byZone]
      .map(([zone, { members, load }]) => ({
        members,
        copies: this.copiesIn(zone, replicas),
        mean: load / members.length,
      }))
      .filter(({ members, copies }) => copies < members.length)
      .sort((first, second) => first.copies - second.copies || first.mean - second.mean);
    const server = (best?.members ?? [])
      .filter((member) => !replicas.includes(member))
      .reduce((least, member) => (this.loadOf(member) < this.loadOf(least) ? member : least));
    replicas.push(server);
    this.assign(group, server);
  }

  /** Moves replicas to a new server from the most loaded ones, until it has its share. No range gets less spread. */
  fill(newcomer: Address): void {
    const donors = [...this.held.keys()].filter((server) => server !== newcomer);
    for (let moves = 0; donors.length > 0; moves++) {
      const donor = donors.reduce((most, server) => (this.loadOf(server) > this.loadOf(most) ? server : most));
      if (this.loadOf(donor) <= this.loadOf(newcomer) + 1) return;
      const movable = [...(this.held.get(donor) as Set<number>)].filter((group) =>
        this.canMove(group, donor, newcomer),
      );
      // A large stride takes ranges from all over the ring, so that the newcomer shares them with many servers.
      const group = movable[(moves * 7919) % movable.length];
      if (group === undefined) donors.splice(donors.indexOf(donor), 1);
      else {
        const replicas = this.groups[group] as Address[];
        replicas[replicas.indexOf(donor)] = newcomer;
        this.held.get(donor)?.delete(group);
        this.zoneOf(donor).load--;
        this.assign(group, newcomer);
      }
    }
  }

  private canMove(group: number, from: Address, to: Address): boolean {
    const replicas = this.groups[group] as Address[];
    const [fromZone, toZone] = [this.zones[from] as number, this.zones[to] as number];
    if (replicas.includes(to)) return false;
    return fromZone === toZone || this.copiesIn(toZone, replicas) < this.copiesIn(fromZone, replicas);
  }

  private assign(group: number, server: Address): void {
    this.held.get(server)?.add(group);
    this.zoneOf(server).load++;
  }

  private zoneOf(server: Address): Zone {
    return this.byZone.get(this.zones[server] as number) as Zone;
  }

  private loadOf(server: Address): number {
    return (this.held.get(server) as Set<number>).size;
  }

  private copiesIn(zone: number, replicas: readonly Address[]): number {
    return replicas.filter((replica) => this.zones[replica] === zone).length;
  }
}
