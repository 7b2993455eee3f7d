import type { Address } from "../../../model/actor/actor.js";
import { placementOf } from "../../../model/cluster/placement/initial.js";
import type { ClusterControl } from "../cluster-control.js";
import { type Handover, handOver, shardsLedBy, spreadEvenly } from "../handovers.js";
import { REPLICA_SETS } from "../requirements.js";
import { defineVerb, TARGETS } from "../verb.js";

/** The first primaries are spread evenly, so each shard returns to its own, as in Kafka's preferred leader election. */
function handoversAmong(servers: readonly Address[], cluster: ClusterControl): Handover[] {
  const placement = placementOf(cluster.directory.settings);
  const isEligible = (server: Address): boolean => servers.includes(server) && cluster.isServing(server);
  const shards = shardsLedBy(servers, cluster);
  const firstOf = (shard: number): Address => placement.replicasOf(shard)[0] as Address;
  const returning = shards
    .filter((shard) => isEligible(firstOf(shard)))
    .map((shard) => ({ shard, primary: cluster.primaryOf(shard) as Address, successor: firstOf(shard) }));
  const others = spreadEvenly(
    shards.filter((shard) => !isEligible(firstOf(shard))),
    isEligible,
    cluster,
    returning,
  );
  return [...returning, ...others]
    .filter(({ primary, successor = primary }) => successor !== primary)
    .map((handover) => ({ ...handover, isRequired: true }));
}

export const rebalance = defineVerb({
  name: "rebalance",
  description: "Evens out the primaries among these servers.",
  value: TARGETS,
  takes: "servers",
  label: "primaries rebalanced over %",
  requires: REPLICA_SETS,
  whyNoTarget: "moved nothing: no shard that is led there has a better primary among those servers.",
  resolve(fault, cluster) {
    const servers = cluster.actorsOf(fault.rebalance, fault.shard).filter((one) => cluster.directory.isServer(one));
    return { actors: handoversAmong(servers, cluster).length > 0 ? servers : [] };
  },
  apply: (_fault, { actors }, cluster) => handOver(handoversAmong(actors, cluster), cluster),
});
