import { valueAt } from "../base/json-path.js";
import { quote, suggestAmong } from "../base/problems.js";
import { toMs } from "../base/units.js";
import { actorCountOf, addressOf, type Membership, nameOf } from "../model/cluster/names.js";
import type { Geography } from "../runtime/network.js";
import type { Network } from "./schema/network.js";

export function regionNamesOf({ regions = [] }: Network): string[] {
  return Array.isArray(regions) ? regions : Object.keys(regions);
}

/** By address, with -1 for an actor that is in none. An actor's own name beats its role. Empty if there are no regions. */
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

/** A round trip that is given one way only holds both ways. */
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

/** Each is a field to blame, and what is wrong. */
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
  const homeless = regionsOfActors(network, membership).indexOf(-1);
  const [gap] = names.flatMap((from, index) =>
    names.slice(index + 1).flatMap((to) => (roundTripOf(network, from, to) === undefined ? [[from, to]] : [])),
  );
  const known = [...new Set(Object.entries(roundTrips ?? {}).flatMap(([from, row]) => [from, ...Object.keys(row)]))];
  const stranger = known.length === 0 ? undefined : gap?.find((name) => !known.includes(name));
  const faults: Array<[string, string | false]> = [
    [
      "network.regions",
      unknown !== undefined && `there is no ${quote(unknown)}. Use servers, clients, or a name such as server-1.`,
    ],
    ["network.regions", repeated !== undefined && `has ${quote(repeated)} twice. Keep one.`],
    [
      "network.regions",
      homeless >= 0 && `${nameOf(membership, homeless)} is in no region. Add it, or its role, to one.`,
    ],
    [
      "network.roundTrips",
      gap !== undefined &&
        `has no time between ${gap.map(quote).join(" and ")}. ${stranger === undefined ? "Add one." : suggestAmong(stranger, known)}`,
    ],
  ];
  return faults.filter((fault): fault is [string, string] => fault[1] !== false);
}
