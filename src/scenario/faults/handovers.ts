import type { Address } from "../../model/actor/actor.js";
import { placementOf } from "../../model/cluster/placement/initial.js";
import type { ClusterControl } from "./cluster-control.js";

export interface Handover {
  readonly shard: number;
  readonly primary: Address;
  /** Undefined if the primary is left to choose. */
  readonly successor: Address | undefined;
  /** Whether the user named the successor, so that no other member may stand in. */
  readonly isRequired?: boolean;
}

/** The shards, counted from 0, that these servers lead now. */
export function shardsLedBy(servers: readonly Address[], cluster: ClusterControl): number[] {
  return [...Array(cluster.directory.shardCount).keys()].filter((shard) =>
    servers.includes(cluster.primaryOf(shard) ?? -1),
  );
}

/**
 * Gives each of these shards to the eligible member that leads the fewest. The only shard of a cluster is left to its
 * primary, which knows whose log is longest.
 */
export function spreadEvenly(
  shards: readonly number[],
  isEligible: (server: Address) => boolean,
  cluster: ClusterControl,
  alsoPlanned: readonly Handover[] = [],
): Handover[] {
  const { shardCount, settings } = cluster.directory;
  const moving = new Set(shards);
  const planned = new Map(alsoPlanned.map(({ shard, successor }) => [shard, successor]));
  const leads = new Array<number>(settings.servers.count).fill(0);
  for (let shard = 0; shard < shardCount; shard++) {
    const primary = planned.get(shard) ?? cluster.primaryOf(shard);
    if (primary !== undefined && !moving.has(shard)) (leads[primary] as number)++;
  }
  return shards.map((shard) => {
    const [successor] = placementOf(settings)
      .replicasOf(shard)
      .filter((member) => shardCount > 1 && isEligible(member) && cluster.isServing(member))
      .sort((first, second) => (leads[first] as number) - (leads[second] as number));
    if (successor !== undefined) (leads[successor] as number)++;
    return { shard, primary: cluster.primaryOf(shard) as Address, successor };
  });
}

export function handOver(handovers: readonly Handover[], cluster: ClusterControl): void {
  for (const { shard, primary, successor: server, isRequired = false } of handovers) {
    cluster.runtime.sendToActor(primary, {
      kind: "stepDown",
      shard,
      successor: server === undefined ? null : { server, isRequired },
    });
  }
}
