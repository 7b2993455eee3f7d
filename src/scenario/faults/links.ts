import type { Address } from "../../model/actor/actor.js";
import { flag } from "../schema/fields.js";
import type { Affected, ClusterControl } from "./cluster-control.js";
import { TARGETS, type Targets } from "./verb.js";

// Shared by the verbs that act on the links between actors.

export const LINK_OPTIONS = [
  { name: "peers", schema: TARGETS, description: "The actors at the other ends of the links." },
  { name: "oneWay", schema: flag(), description: "Affects only messages from the target, or from earlier groups." },
] as const;

export function isListOfGroups(target: string | readonly Targets[]): boolean {
  return Array.isArray(target) && target.some(Array.isArray);
}

/**
 * Resolves the links between a target and its peers, or between every two groups if the target is a list of groups.
 * `defaultPeers` is given the target's actors and all the others, and is used if the fault names no peers.
 */
export function resolveLinks(
  target: string | Targets[],
  { peers, oneWay, shard }: { peers?: Targets; oneWay?: boolean; shard?: number },
  cluster: ClusterControl,
  defaultPeers: (actors: Address[], rest: Address[]) => Address[],
): Affected {
  const hasGroups = isListOfGroups(target);
  const names = (hasGroups ? target : [target, peers ?? []]) as Targets[];
  const named = names.map((group) => cluster.actorsOf(group, shard));
  const allNamed = new Set(named.flat());
  const rest = cluster.directory.everyone.filter((actor) => !allNamed.has(actor));
  const groups = named.map((group, index) => ([names[index]].flat().includes("rest") ? [...group, ...rest] : group));
  const actors = hasGroups ? [...allNamed] : (groups[0] as Address[]);
  if (!hasGroups && peers === undefined) groups[1] = defaultPeers(actors, rest);
  const links = groups.flatMap((from, first) =>
    groups.flatMap((to, second) => (first < second || (first > second && !oneWay) ? [{ from, to }] : [])),
  );
  return { actors, links };
}
