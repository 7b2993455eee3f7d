import { actorCountOf, type Membership, nameOf } from "../model/cluster/names.js";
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

/** The label that each actor's machine must have, or "" for any. An actor's own name beats its role. */
export function labelsOfActors(membership: Membership, place: Scenario["runtime"]["place"] = {}): string[] {
  const { servers } = membership;
  return Array.from(
    { length: actorCountOf(membership) },
    (_, actor) => place[nameOf(membership, actor)] ?? place[actor < servers.count ? "servers" : "clients"] ?? "",
  );
}

/** Actors with different labels never share a host, so there are at least as many hosts as labels. */
export function placeActors(labels: readonly string[], hostCount: number, machines: readonly Machine[]): Placement {
  const groups = [...new Set(labels)].map((label) => ({
    label,
    actors: [...labels.keys()].filter((actor) => labels[actor] === label),
    hosts: 1,
  }));
  for (let hosts = groups.length; hosts < hostCount; hosts++) {
    lowest(groups, ({ actors, hosts: own }) => -actors.length / own).hosts++;
  }

  const hostOfActor = labels.map(() => 0);
  const machineOfHost: number[] = [];
  const loads = machines.map((machine, position) => ({ ...machine, position, hosts: 0 }));
  // Those that can go anywhere go last, to where there is room.
  for (const { label, actors, hosts } of groups.sort((first, second) => second.label.length - first.label.length)) {
    // Dealt in turn, so that every host gets its share of servers and of clients.
    actors.forEach((actor, turn) => {
      hostOfActor[actor] = machineOfHost.length + (turn % hosts);
    });
    const eligible = loads.filter((machine) => label === "" || machine.labels.includes(label));
    for (let host = 0; host < hosts; host++) {
      // A machine that was asked for gets a host before any other gets a second.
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
