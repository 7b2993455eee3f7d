import { quote } from "../../../base/problems.js";
import type { Address } from "../../../model/actor/actor.js";
import { text } from "../../schema/fields.js";
import type { ClusterControl } from "../cluster-control.js";
import { type Handover, handOver, shardsLedBy, spreadEvenly } from "../handovers.js";
import { REPLICA_SETS } from "../requirements.js";
import { defineVerb, TARGETS, type Targets } from "../verb.js";

/** A server steps down in every shard that it leads, unless the fault gives a shard or names it as `primary`. */
function handoversOf(
  fault: { stepDown: Targets; to?: string; shard?: number },
  servers: readonly Address[],
  cluster: ClusterControl,
): Handover[] {
  const onlyShard = fault.shard ?? ([fault.stepDown].flat().includes("primary") ? 1 : undefined);
  const [successor] = cluster.directory.named(fault.to ?? "") ?? [];
  const shards = shardsLedBy(servers, cluster).filter((shard) => (onlyShard ?? shard + 1) === shard + 1);
  if (successor === undefined) return spreadEvenly(shards, (member) => !servers.includes(member), cluster);
  return shards
    .map((shard) => ({ shard, primary: cluster.primaryOf(shard) as Address, successor, isRequired: true }))
    .filter(({ primary }) => primary !== successor);
}

export const stepDown = defineVerb({
  name: "stepDown",
  description: "Makes a primary hand over to another member.",
  value: TARGETS,
  takes: "servers",
  options: [{ name: "to", schema: text("server-2"), description: "The server that takes over." }],
  label: "% told to step down",
  requires: REPLICA_SETS,
  whyNoTarget: "moved nothing: it names no primary, or only the server that would take over.",
  check: ({ to }, directory) => [
    ["to", to !== undefined && !(/^server-/.test(to) && directory.named(to)) && `there is no server ${quote(to)}.`],
  ],
  resolve(fault, cluster) {
    const handovers = handoversOf(fault, cluster.actorsOf(fault.stepDown, fault.shard), cluster);
    return { actors: [...new Set(handovers.map(({ primary }) => primary))] };
  },
  apply: (fault, { actors }, cluster) => handOver(handoversOf(fault, actors, cluster), cluster),
  chaos: () => ({ stepDown: "primary" }),
});
