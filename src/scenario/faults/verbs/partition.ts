import * as z from "zod";
import type { Address } from "../../../model/actor/actor.js";
import { roleOf } from "../../../model/cluster/names.js";
import { poolOf } from "../../../model/cluster/tier/pools.js";
import { list, text } from "../../schema/fields.js";
import type { ActorDirectory } from "../actor-directory.js";
import { isListOfGroups, LINK_OPTIONS, resolveLinks } from "../links.js";
import { ONLY } from "../only-option.js";
import { defineUndo, defineVerb, NAMES_MAX, TARGETS } from "../verb.js";

/** Cuts a server off from the actors that it replicates with: all but the clients, or on a ring or in a cache tier everybody else. */
function defaultPeers(directory: ActorDirectory, actors: Address[], rest: Address[]): Address[] {
  const isInStore = (actor: Address): boolean => directory.isServer(actor) && !poolOf(directory.settings, actor);
  if (directory.shardCount === 0 || !actors.every(isInStore)) return rest;
  const peers = rest.filter((actor) => roleOf(directory.settings, actor) !== "client");
  return peers.length > 0 ? peers : actors;
}

export const partition = defineVerb({
  name: "partition",
  description:
    "Cuts actors off from their peers. Given groups, as in [[server-1, client-1], [rest]], cuts them off from each other.",
  value: z.union([
    text("server-2"),
    list(TARGETS, "[server-1, client-1]", NAMES_MAX).min(1, { error: "needs a name." }),
  ]),
  takes: "actors",
  keywords: ["rest"],
  options: LINK_OPTIONS,
  label: "% cut off",
  onset: "delayed",
  activeLabel: "cut off",
  hasButton: true,
  check: ({ partition, peers }) =>
    isListOfGroups(partition)
      ? [
          ["peers", peers !== undefined && "cannot be used with groups. Remove it."],
          ["partition", partition.length === 1 && "needs at least two groups. `rest` is everyone else."],
        ]
      : [],
  resolve: (fault, cluster) =>
    resolveLinks(fault.partition, fault, cluster, (actors, rest) => defaultPeers(cluster.directory, actors, rest)),
  whileActive(_fault, { links = [] }, { cuts }): void {
    for (const link of links) cuts.push(link);
  },
  chaos({ pick, server, client, random }) {
    const group = pick([[server()], [server(), client()], [server(), server()]]);
    return { partition: pick([server(), [group, ["rest"]], [["rest"], group]]), oneWay: random.fraction() < 0.4 };
  },
  undo: defineUndo({ name: "heal", description: "Undoes a partition.", options: [ONLY], label: "% reconnected" }),
});
