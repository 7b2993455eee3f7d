import type { Address } from "../../actor/actor.js";
import { Random } from "../../actor/random.js";
import { CACHE_ITEMS_MAX } from "../../storage/cache/cache.js";
import type { StorageSettings } from "../../storage/storage.js";
import { integerMeanOf } from "../../workload/integer-distribution.js";
import { Records } from "../../workload/records.js";
import type { KeySettings, WorkloadSettings } from "../../workload/settings.js";
import { BUILT_IN } from "../catalogue.js";
import { placementOf } from "../placement/initial.js";
import { emptyCachesOf } from "../server/cache-layout.js";
import type { ClusterSettings } from "../settings.js";
import { accessesOf, accessSampler, type CachedWorkload, CachePlayer, oneOf, type Traffic } from "./cache-player.js";
import { evenSharesOf } from "./read-shares.js";

/** A larger whole cache is scaled down to this many items, over the whole cluster and at the least, together with its data. */
const PLAYED_ITEMS = { allKeys: 100_000, min: 5000 };
const COUNTED_LOOKUPS = 50_000;
const REMEMBERED_MAX = 1000;
const PAGES_PER_ACCESS = 3;

export type MissedWorkload = Omit<CachedWorkload, "firstRecord"> &
  Pick<WorkloadSettings, "values" | "meanSizeBytes" | "isReplay">;

/** The disk reads that one read and one write cause at a server. */
export interface MissRates {
  readonly reads: number;
  readonly writes: number;
}

const NO_MISSES: MissRates = { reads: 0, writes: 0 };

type CountedTraffic = Traffic & { draws: number; misses: number };

/** Planning asks for the same rates many times, and each answer takes up to about a second. */
const remembered = new Map<string, MissRates>();

/**
 * A server's misses once its cache is warm, with reads spread evenly. They do not depend on the seed, the policy or
 * hints, so runs that differ in those get the same rate from a load. A trace's keys are not known, so all of them miss.
 */
export function missRatesOf(
  server: Address,
  storage: StorageSettings,
  workload: MissedWorkload,
  cluster: Pick<ClusterSettings, "replication">,
): MissRates {
  const { mix, keys, writeKeys, scanLength, multiGetKeys, values, meanSizeBytes, isReplay } = workload;
  const { cache, layout } = storage;
  if (isReplay) return { reads: layout ? PAGES_PER_ACCESS : 1, writes: layout ? PAGES_PER_ACCESS : 0 };
  // A scenario is turned into settings before it is checked, and empty ranges cannot be drawn from.
  if (keys.span < 1 || (writeKeys?.span ?? 1) < 1 || scanLength.min > scanLength.max) return NO_MISSES;
  const placement = placementOf(cluster);
  const readShares = new Map<number, number>();
  let [keyShare, readShare] = [0, 0];
  for (let group = 0; group < placement.replicaGroupCount; group++) {
    const share = evenSharesOf(group, cluster)[placement.replicasOf(group).indexOf(server)];
    if (share === undefined) continue;
    readShares.set(group, share);
    keyShare += placement.shareOf(group);
    readShare += placement.shareOf(group) * share;
  }
  const shards = cluster.replication.shards === 0 ? 1 : readShares.size;
  const itemBytes = Math.max(1, layout?.pageBytes ?? meanSizeBytes);
  const { index = 0, inner = 0, data = 0 } = layout?.pages ?? {};
  const dataItems = layout === null ? keys.count * keyShare : shards * (index + inner + data);
  const cacheBytes = Math.min(cache.bytes, CACHE_ITEMS_MAX * itemBytes * (cache.sampling?.every ?? 1));
  const cacheItems = ((cache.isShared ? 1 : shards) * cacheBytes) / itemBytes;
  if (dataItems <= cacheItems) return NO_MISSES;

  // LRU stands in for a plug-in, which must not run while a scenario loads, and for a policy that is slow to settle.
  const eviction = BUILT_IN.evictions[cache.eviction.name]?.warmsInOnePass
    ? cache.eviction
    : { name: "lru", options: {} };
  const shares = [keyShare, readShare].map((share) => share.toPrecision(6));
  const name = JSON.stringify([shares, shards, cacheBytes, eviction, cache.isShared, cache.sampling, layout]).concat(
    JSON.stringify([mix, keys, writeKeys, scanLength, multiGetKeys, values, meanSizeBytes]),
  );
  const known = remembered.get(name);
  if (known !== undefined) return known;

  // Scaling is exact for uniform keys. With skewed keys it gives more misses, which errs towards a lower rate.
  const playedItems = Math.max(PLAYED_ITEMS.min, PLAYED_ITEMS.allKeys * keyShare);
  const scale = cache.sampling === undefined ? Math.min(1, playedItems / cacheItems) : 1;
  const scaled = (count: number): number => Math.ceil(count * scale);
  const scaledKeys = ({ count, start, span, popularity }: KeySettings): KeySettings => ({
    count: scaled(count),
    start: Math.floor(start * scale),
    span: scaled(span),
    popularity,
  });
  const small = { ...workload, firstRecord: 0, keys: scaledKeys(keys), writeKeys: writeKeys && scaledKeys(writeKeys) };
  const pages = { index: scaled(index), inner: scaled(inner), data: scaled(data) };
  const smallStorage = {
    ...storage,
    cache: { ...cache, bytes: scaled(cacheBytes), eviction },
    layout: layout && { ...layout, pages },
  };
  const tables = [{ count: small.keys.count, values, meanSizeBytes }];
  const rates = measure(smallStorage, small, { ...cluster, tables, seed: 0 }, readShares, keyShare);
  const perVisit = { reads: readShare && rates.reads / readShare, writes: rates.writes / keyShare };
  if (remembered.size === REMEMBERED_MAX) remembered.clear();
  remembered.set(name, perVisit);
  return perVisit;
}

/** The server's misses for each read and each write in the whole cluster. `readShares` has the groups that it holds. */
function measure(
  storage: StorageSettings,
  workload: CachedWorkload,
  cluster: Pick<ClusterSettings, "replication" | "tables" | "seed">,
  readShares: ReadonlyMap<number, number>,
  keyShare: number,
): MissRates {
  const placement = placementOf(cluster);
  const records = new Records(cluster.tables, cluster.seed);
  const random = new Random("miss rates");
  const readShare = [...readShares.values()].reduce((most, share) => Math.max(most, share));
  const accesses = accessesOf(workload);
  const player = new CachePlayer(emptyCachesOf(cluster, storage, BUILT_IN, random));
  const trafficOf = (kind: keyof MissRates, share: number, reaches: (group: number) => boolean): CountedTraffic => ({
    weight: accesses[kind] * share,
    draw: accessSampler(kind, workload, records, random, player.sequences, (key) =>
      reaches(placement.replicaGroupOf(key)),
    ),
    draws: 0,
    misses: 0,
  });
  const reads = trafficOf("reads", readShare, (group) => (readShares.get(group) ?? 0) > 0);
  const writes = trafficOf("writes", 1, (group) => readShares.has(group));
  const traffic = [reads, writes].filter(({ weight }) => weight > 0);
  if (traffic.length === 0) return NO_MISSES;
  player.warm(traffic, random, keyShare, 1, player.caches.turnoversToWarm);
  const lookupsPerAccess = 1 + workload.mix.scan * integerMeanOf(workload.scanLength);
  for (let left = Math.max(100, COUNTED_LOOKUPS / lookupsPerAccess) / keyShare; left > 0; left--) {
    const one = oneOf(traffic, random);
    const access = one.draw();
    one.draws++;
    if (access !== undefined) one.misses += player.play(access);
  }
  return {
    reads: reads.draws && (readShare * reads.misses) / reads.draws,
    writes: writes.draws === 0 || player.caches.layout.writesBlind ? 0 : writes.misses / writes.draws,
  };
}
