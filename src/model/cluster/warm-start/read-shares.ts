import type { Address } from "../../actor/actor.js";
import { Random } from "../../actor/random.js";
import { lookUpPolicy } from "../../policies/registry.js";
import { serviceModelOf } from "../../storage/service-time.js";
import { meanThinkMsOf } from "../../workload/settings.js";
import type { Catalogue } from "../catalogue.js";
import { initialReadersOf, placementOf } from "../placement/initial.js";
import { type ClientGroup, type ClusterSettings, settingsOf } from "../settings.js";
import { Rehearsal } from "./rehearsal.js";

/** A policy may settle on one of several equal replicas by chance, so it is rehearsed many times. */
const REHEARSALS = 24;
/** The policy first learns about the servers. That takes time as well as reads, since some policies work on timers. */
const LEARNING = { ms: 2000, roundTrips: 20, readsMin: 100, readsPerServer: 5 };
const COUNTED_READS = { min: 100, perPattern: 4, max: 2000 };
const GROUP_REPEATS_MIN = 200;
const GAP_MS_MAX = 20;
/** If every replica gets at least this much of an even share, the difference is taken for chance. */
const NEARLY_EVEN = 0.25;

/** For each replica of a key, in ring order, the share of the key's reads that it serves. */
export interface ReadShares {
  ofGroup(group: number): readonly number[];
  /** Only if the policy tells the keys of one group apart, as by a hash. It asks a client drawn at random. */
  readonly ofKey?: (key: number, clientRandom: Random) => readonly number[];
}

export type Clients = Pick<ClientGroup, "first" | "count" | "driver" | "workload" | "expectedPerMs">;

export interface Source {
  readonly clients: Clients;
  readonly shares: ReadShares;
}

/** The reads are spread evenly over the replicas that the read preference allows. */
export function evenSharesOf(group: number, settings: Pick<ClusterSettings, "replication">): number[] {
  const readers = initialReadersOf(group, settings);
  const share = Math.min(1, settings.replication.readAcks / readers.length);
  return placementOf(settings)
    .replicasOf(group)
    .map((server) => (readers.includes(server) ? share : 0));
}

/** Groups whose replicas have the same regions and hardware, in the same order, are counted together. */
function patternsOf(settings: ClusterSettings): string[] {
  const { servers, groupOfServer } = settings;
  const placement = placementOf(settings);
  return Array.from({ length: placement.replicaGroupCount }, (_, group) => {
    const readers = initialReadersOf(group, settings);
    const kindOf = (server: Address): string =>
      readers.includes(server) ? `${servers.regions[server]} ${groupOfServer[server]}` : "";
    return placement.replicasOf(group).map(kindOf).join();
  });
}

export function meanGapMsOf(
  { workload, count, expectedPerMs }: Clients,
  { servers, network }: ClusterSettings,
): number {
  const { arrivals, meanSizeBytes } = workload;
  if (arrivals.kind === "open") return Math.min(GAP_MS_MAX, count / expectedPerMs);
  const latencyMs = 2 * network.delayMs + serviceModelOf(servers.service)(0, meanSizeBytes);
  return Math.min(GAP_MS_MAX, (count * (latencyMs + meanThinkMsOf(workload))) / arrivals.threads);
}

/** Where some clients send their reads while the cluster is healthy, found by rehearsing their policy. */
export function readSharesOf(clients: Clients, cluster: ClusterSettings, catalogue: Catalogue): ReadShares {
  const placement = placementOf(cluster);
  const { definition, ...policy } = lookUpPolicy(clients.driver.policy, catalogue);
  const even = (group: number): number[] => evenSharesOf(group, cluster);
  const hasChoice = initialReadersOf(0, cluster).length > cluster.replication.readAcks;
  if ("schedule" in definition || !hasChoice) return { ofGroup: even };

  const settings = settingsOf(cluster, clients.first);
  const { keys, firstRecord } = clients.workload;
  const random = new Random(cluster.seed, clients.first, "rehearsal");
  const drawKey = (): number => firstRecord + keys.start + random.below(keys.span);
  const patterns = patternsOf(cluster);
  const { min, perPattern, max } = COUNTED_READS;
  const countedReads = Math.max(min, Math.min(max, perPattern * new Set(patterns).size));
  const learningReads = Math.max(LEARNING.readsMin, LEARNING.readsPerServer * cluster.servers.count);
  const learningMs = Math.max(LEARNING.ms, LEARNING.roundTrips * cluster.network.roundTripMsMax);
  const gapMs = meanGapMsOf(clients, cluster);
  const tallies = new Map<string, { reads: number; readonly served: number[] }>();
  let [keepsToKeys, tellsKeysApart] = [true, false];
  /** Reads of a key whose group the same client had read at another key, and whether any of those went elsewhere. */
  let [groupRepeats, splitsGroups] = [0, false];
  const rehearsals = Array.from({ length: REHEARSALS }, (_, index) => {
    const client = clients.first + (clients.count > REHEARSALS ? random.below(clients.count) : index % clients.count);
    const rehearsal = new Rehearsal(settings, client, { definition, ...policy }, random);
    for (let read = 0; read < learningReads; read++) rehearsal.read(drawKey(), learningMs / learningReads);
    // Each key is read twice, to see whether it goes to the same replicas again.
    const sample = Array.from({ length: countedReads / 2 }, drawKey);
    const firstPlaces = new Map<number | string, string>();
    const firstOfGroup = new Map<number, { readonly key: number; readonly places: string }>();
    for (const key of [...sample, ...sample]) {
      const group = placement.replicaGroupOf(key);
      const [replicas, pattern] = [placement.replicasOf(group), patterns[group] as string];
      const { asked, copied } = rehearsal.read(key, gapMs);
      const tally = tallies.get(pattern) ?? { reads: 0, served: replicas.map(() => 0) };
      tallies.set(pattern, tally);
      tally.reads++;
      for (const server of [...asked, ...copied]) (tally.served[replicas.indexOf(server)] as number)++;
      const places = asked.map((server) => replicas.indexOf(server)).join();
      for (const subject of [key, pattern]) if (!firstPlaces.has(subject)) firstPlaces.set(subject, places);
      keepsToKeys &&= firstPlaces.get(key) === places;
      tellsKeysApart ||= firstPlaces.get(pattern) !== places;
      const first = firstOfGroup.get(group) ?? { key, places };
      firstOfGroup.set(group, first);
      groupRepeats += Number(first.key !== key);
      splitsGroups ||= first.places !== places;
    }
    return rehearsal;
  });

  const ofGroup = (group: number): number[] => {
    const { reads = 0, served = [] } = tallies.get(patterns[group] as string) ?? {};
    const isEven = even(group).every((share, place) => (served[place] ?? 0) >= NEARLY_EVEN * share * reads);
    return isEven ? even(group) : served.map((count) => count / reads);
  };
  if (!(keepsToKeys && tellsKeysApart)) return { ofGroup };
  // The snitch, for one, chooses by the replicas alone. Each client is then asked only once about each group.
  const goesByGroup = !splitsGroups && groupRepeats >= GROUP_REPEATS_MIN;
  const known: Array<number[] | undefined> = new Array(goesByGroup ? REHEARSALS * patterns.length : 0).fill(undefined);
  const sharesOf = (client: number, key: number, group: number): number[] => {
    const readers = (rehearsals[client] as Rehearsal).readersOf(key);
    return placement.replicasOf(group).map((server) => Number(readers.includes(server)));
  };
  const ofKey = (key: number, clientRandom: Random): number[] => {
    const client = clientRandom.below(REHEARSALS);
    const group = placement.replicaGroupOf(key);
    if (!goesByGroup) return sharesOf(client, key, group);
    known[group * REHEARSALS + client] ??= sharesOf(client, key, group);
    return known[group * REHEARSALS + client] as number[];
  };
  return { ofGroup, ofKey };
}
