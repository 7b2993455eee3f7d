import { actorCountOf, isServer, type Membership, nameOf } from "../model/cluster/names.js";
import type { Scenario } from "../scenario/schema/scenario.js";

export interface Machine {
  readonly name: string;
  readonly cores: number;
  readonly labels: readonly string[];
}

export interface Placement {
  readonly hostOfActor: number[];
  /** Positions in the list of machines. */
  readonly machineOfHost: number[];
}

/** The label that each actor's machine must have, or "" for any. An entry for the actor's name overrides one for its role. */
export function labelsOfActors(membership: Membership, place: Scenario["runtime"]["place"] = {}): string[] {
  return Array.from(
    { length: actorCountOf(membership) },
    (_, actor) => place[nameOf(membership, actor)] ?? place[isServer(membership, actor) ? "servers" : "clients"] ?? "",
  );
}

/**
 * Each isolated actor gets a host of its own, and the others share `hostCount` hosts. Actors with different labels never
 * share a host, so there may be more.
 */
export function placeActors(
  labels: readonly string[],
  hostCount: number,
  machines: readonly Machine[],
  isolated: readonly number[] = [],
): Placement {
  const sharing = [...labels.keys()].filter((actor) => !isolated.includes(actor));
  const groups = [...new Set(sharing.map((actor) => labels[actor] as string))].map((label) => ({
    label,
    actors: sharing.filter((actor) => labels[actor] === label),
    hosts: 1,
  }));
  for (let hosts = groups.length; hosts < Math.min(hostCount, sharing.length); hosts++) {
    // No agent is left idle while a group with its label has an actor to spare.
    const short = groups.filter(
      ({ label, actors, hosts: own }) =>
        own < Math.min(actors.length, machines.filter((machine) => machine.labels.includes(label)).length),
    );
    lowest(short.length > 0 ? short : groups, ({ actors, hosts: own }) => -actors.length / own).hosts++;
  }
  for (const actor of isolated) groups.push({ label: labels[actor] as string, actors: [actor], hosts: 1 });

  const hostOfActor = labels.map(() => 0);
  const machineOfHost: number[] = [];
  const loads = machines.map((machine, position) => ({ ...machine, position, hosts: 0 }));
  // Actors with no label are placed last, on whichever machines have room.
  for (const { label, actors, hosts } of groups.sort((first, second) => second.label.length - first.label.length)) {
    // Actors are assigned round-robin, so that every host gets its share of servers and of clients.
    actors.forEach((actor, turn) => {
      hostOfActor[actor] = machineOfHost.length + (turn % hosts);
    });
    const eligible = loads.filter((machine) => label === "" || machine.labels.includes(label));
    for (let host = 0; host < hosts; host++) {
      // Every eligible machine gets one host before any gets a second.
      const machine = lowest(eligible, ({ hosts: own, cores }) => (own === 0 ? -cores : (own + 1) / cores));
      machine.hosts++;
      machineOfHost.push(machine.position);
    }
  }
  return { hostOfActor, machineOfHost };
}

function lowest<Item>(items: readonly Item[], scoreOf: (item: Item) => number): Item {
  return items.reduce((best, item) => (scoreOf(item) < scoreOf(best) ? item : best));
}
