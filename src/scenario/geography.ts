import { valueAt } from "../base/json-path.js";
import { quote, suggestAmong } from "../base/problems.js";
import { toMs } from "../base/units.js";
import { actorCountOf, addressOf, type Membership, nameOf } from "../model/cluster/names.js";
import type { Geography } from "../runtime/network.js";
import type { Network } from "./schema/network.js";

export function regionNamesOf({ regions = [] }: Network): string[] {
  return Array.isArray(regions) ? regions : Object.keys(regions);
}

/** Each actor's region by address, or -1. Listing an actor by name overrides its role. Empty if there are no regions. */
export function regionsOfActors({ regions }: Network, membership: Membership): number[] {
  if (regions === undefined) return [];
  const serverCount = membership.servers.count;
  const named = new Map(
    Object.values(regions).flatMap((names, region) => [names].flat().map((name) => [name, region])),
  );
  return Array.from({ length: actorCountOf(membership) }, (_, actor) => {
    if (Array.isArray(regions)) return (actor < serverCount ? actor : actor - serverCount) % regions.length;
    return named.get(nameOf(membership, actor)) ?? named.get(actor < serverCount ? "servers" : "clients") ?? -1;
  });
}

/** A round trip that is given for one direction only applies to both. */
function roundTripOf({ roundTrips }: Network, from: string, to: string): string | undefined {
  return (valueAt(roundTrips, [from, to]) ?? valueAt(roundTrips, [to, from])) as string | undefined;
}

export function geographyOf(network: Network, membership: Membership): Geography | null {
  const names = regionNamesOf(network);
  if (names.length === 0) return null;
  const oneWayMs = names.map((from) =>
    names.map((to) => {
      const roundTrip = roundTripOf(network, from, to);
      return roundTrip === undefined ? null : toMs(roundTrip) / 2;
    }),
  );
  return { regionOfActor: regionsOfActors(network, membership), oneWayMs };
}

/** Returns pairs of a field and what is wrong with it. */
export function validateGeography(network: Network, membership: Membership): Array<[string, string]> {
  const { regions, roundTrips } = network;
  const names = regionNamesOf(network);
  if (regions === undefined) {
    return roundTrips === undefined ? [] : [["network.roundTrips", "needs network.regions, to say who is where."]];
  }
  const members = Array.isArray(regions) ? [] : Object.values(regions).flat();
  const unknown = members.find(
    (name) => !/^(servers|clients)$/.test(name) && addressOf(membership, name) === undefined,
  );
  const listed = Array.isArray(regions) ? regions : members;
  const seen = new Set<string>();
  const repeated = listed.find((name) => seen.size === seen.add(name).size);
  const unplaced = regionsOfActors(network, membership).indexOf(-1);
  const [gap] = names.flatMap((from, index) =>
    names.slice(index + 1).flatMap((to) => (roundTripOf(network, from, to) === undefined ? [[from, to]] : [])),
  );
  const known = [...new Set(Object.entries(roundTrips ?? {}).flatMap(([from, row]) => [from, ...Object.keys(row)]))];
  const unlisted = known.length === 0 ? undefined : gap?.find((name) => !known.includes(name));
  const violations = [
    unknown !== undefined && `there is no ${quote(unknown)}. Use servers, clients, or a name such as server-1.`,
    repeated !== undefined && `has ${quote(repeated)} twice. Keep one.`,
    unplaced >= 0 && `${nameOf(membership, unplaced)} is in no region. Add it, or its role, to one.`,
  ].flatMap((message): Array<[string, string]> => (message === false ? [] : [["network.regions", message]]));
  if (gap === undefined) return violations;
  const fix = unlisted === undefined ? "Add one." : suggestAmong(unlisted, known);
  return [...violations, ["network.roundTrips", `has no time between ${gap.map(quote).join(" and ")}. ${fix}`]];
}
