import type { Machine } from "./placement.js";

/** Regions are kept together only if no machine then has more than this many times its share of the actors. */
const IMBALANCE_MAX = 1.5;

/** Where the actors are, and the least delay from each region to each other. */
export interface Regions {
  readonly regionOfActor: readonly number[];
  readonly delaysMs: ReadonlyArray<readonly number[]>;
}

/** The label that each actor's machine must have, and the machines with their labels. */
export interface Labelled {
  readonly labels: readonly string[];
  readonly machines: readonly Machine[];
}

/** Some actors, and the machines that they have to themselves. */
interface Zone {
  readonly actors: number[];
  readonly machines: Machine[];
}

const coresOf = (machines: readonly Machine[]): number => machines.reduce((sum, { cores }) => sum + cores, 0);
const loadOf = ({ actors, machines }: Zone): number => actors.length / coresOf(machines);

/**
 * Machines exchange a window for each lookahead between them, so a run is quickest if only the longest delays cross
 * between machines. This labels actors and machines so that near regions stay together, if that is about even and the
 * scenario has not placed its actors itself.
 */
export function keepRegionsTogether(
  given: Labelled,
  { regionOfActor, delaysMs }: Regions,
  hostCount: number,
): Labelled {
  const machines = given.machines.toSorted((first, second) => second.cores - first.cores).slice(0, hostCount);
  if (machines.length < 2 || given.labels.some((label) => label !== "")) return given;
  const longerMs = [...new Set(delaysMs.flat())].sort((first, second) => second - first).slice(0, -1);
  const loadMax = (IMBALANCE_MAX * regionOfActor.length) / coresOf(machines);
  const choices = longerMs
    .map((apartMs) => zonesOf(actorsApart(regionOfActor, delaysMs, apartMs), machines))
    .filter((zones) => zones.length > 1 && zones.every((zone) => loadOf(zone) <= loadMax));
  // Machines that share a zone have the shortest lookahead between them, so a zone for each is best.
  const zones = choices.find(({ length }) => length === machines.length) ?? choices.at(-1);
  if (zones === undefined) return given;
  const labels = [...given.labels];
  for (const [zone, { actors }] of zones.entries()) for (const actor of actors) labels[actor] = `zone ${zone}`;
  const labelOf = (machine: Machine): string => `zone ${zones.findIndex((zone) => zone.machines.includes(machine))}`;
  return { labels, machines: given.machines.map((machine) => ({ ...machine, labels: [labelOf(machine)] })) };
}

/** The actors in sets, largest first, such that no message between two sets takes less than `apartMs`. */
function actorsApart(regionOfActor: readonly number[], delaysMs: Regions["delaysMs"], apartMs: number): number[][] {
  let setOfRegion = [...delaysMs.keys()];
  for (const [from, row] of delaysMs.entries()) {
    for (const [to, delayMs] of row.entries()) {
      const [kept = 0, joined] = [setOfRegion[from], setOfRegion[to]];
      if (delayMs < apartMs) setOfRegion = setOfRegion.map((set) => (set === joined ? kept : set));
    }
  }
  return [...new Set(setOfRegion)]
    .map((set) => [...regionOfActor.keys()].filter((actor) => setOfRegion[regionOfActor[actor] as number] === set))
    .filter(({ length }) => length > 0)
    .sort((first, second) => second.length - first.length);
}

/** Sets and machines are paired by size. Those that are left over go to the zone that they even out the most. */
function zonesOf(sets: readonly number[][], machines: readonly Machine[]): Zone[] {
  const zones = sets
    .slice(0, machines.length)
    .map((actors, position) => ({ actors: [...actors], machines: [machines[position] as Machine] }));
  const byLoad = (): Zone[] => zones.toSorted((first, second) => loadOf(first) - loadOf(second));
  for (const actors of sets.slice(zones.length)) byLoad()[0]?.actors.push(...actors);
  for (const machine of machines.slice(zones.length)) byLoad().at(-1)?.machines.push(machine);
  return zones;
}
