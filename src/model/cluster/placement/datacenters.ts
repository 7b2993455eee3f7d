import type { Address } from "../../actor/actor.js";
import type { Key } from "../../workload/operation.js";
import type { Datacenter, Placement, PlacementSettings, RingChange } from "./placement.js";

/** Each datacenter places its own replicas of the same ranges or shards. */
export class DatacenterPlacement implements Placement {
  readonly replicaGroupCount: number;
  readonly members: readonly Address[];
  private readonly ranges: Placement;
  private readonly groups: Array<readonly Address[] | undefined>;

  constructor(
    private readonly parts: ReadonlyArray<{ readonly servers: readonly Address[]; readonly placement: Placement }>,
  ) {
    this.ranges = parts[0]?.placement as Placement;
    this.replicaGroupCount = this.ranges.replicaGroupCount;
    this.groups = new Array(this.replicaGroupCount).fill(undefined);
    this.members = parts.flatMap(({ placement }) => placement.members);
  }

  replicaGroupOf(key: Key): number {
    return this.ranges.replicaGroupOf(key);
  }

  replicasOf(group: number): readonly Address[] {
    this.groups[group] ??= this.parts.flatMap(({ placement }) => placement.replicasOf(group));
    return this.groups[group];
  }

  shareOf(group: number): number {
    return this.ranges.shareOf(group);
  }

  after(change: RingChange): Placement {
    return new DatacenterPlacement(
      this.parts.map(({ servers, placement }) => {
        const own = change.servers.filter((server) => servers.includes(server));
        return { servers, placement: own.length === 0 ? placement : placement.after({ ...change, servers: own }) };
      }),
    );
  }
}

/** The first datacenter, or else the whole cluster, in which these servers are fewer than the replicas of a key. */
export function shortageAmong(
  members: readonly Address[],
  { factor, datacenters = [] }: PlacementSettings,
): (Partial<Pick<Datacenter, "name">> & { readonly factor: number; readonly count: number }) | undefined {
  const counts = datacenters.map((datacenter) => ({
    ...datacenter,
    count: members.filter((member) => datacenter.servers.includes(member)).length,
  }));
  return [...counts, { factor, count: members.length }].find((one) => one.count < one.factor);
}
