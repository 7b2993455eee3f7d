import type { Address } from "../../actor/actor.js";
import { Random } from "../../actor/random.js";
import { type Access, type Layout, objectLayout, pageLayout } from "../../storage/layout.js";
import { Caches, type StorageSettings } from "../../storage/storage.js";
import { integerSampler } from "../../workload/integer-distribution.js";
import { createKeyChooser } from "../../workload/keys/chooser.js";
import { Records } from "../../workload/records.js";
import type { WorkloadSettings } from "../../workload/settings.js";
import { initialReadersOf, placementOf } from "../placement/initial.js";
import { type ClusterSettings, hardwareOf } from "../settings.js";

/** A cache that never fills is warm once it has seen this many accesses for each item in it. */
const ACCESSES_PER_ITEM = 12;
const ACCESSES_MIN = 2000;

export function layoutOf(settings: ClusterSettings, { layout }: StorageSettings): Layout {
  const records = new Records(settings.tables, settings.seed);
  const shards = settings.replication.replicaSets === null ? null : placementOf(settings);
  return layout === null ? objectLayout(records.sizeOf, shards) : pageLayout(layout, records, shards);
}

/** The capacity of all the server's caches. */
export function cacheBytesOf(settings: ClusterSettings, server: Address): number {
  const { bytes = 0, isShared = true } = hardwareOf(settings, server).storage?.cache ?? {};
  const shards = isShared ? 0 : (settings.replication.replicaSets?.shards ?? 0);
  const held = [...Array(shards).keys()].filter((shard) => placementOf(settings).replicasOf(shard).includes(server));
  return bytes * Math.max(1, held.length);
}

/** Draws the reads of one workload. The size is drawn only if the read is wanted. */
function readsOf(workload: WorkloadSettings, records: Records, random: Random): Reads {
  const { keys, mix, firstRecord } = workload;
  const chooseKey = createKeyChooser(keys, { index: 0, count: 1 }, random);
  const drawScanLength = integerSampler(workload.scanLength);
  const scanShare = mix.scan / (mix.scan + mix.read + mix.readModifyWrite + mix.multiGet);
  return (isWanted: (key: number) => boolean): Access | undefined => {
    const key = firstRecord + chooseKey(keys.count - 1);
    if (!isWanted(key)) return undefined;
    const scanLength = random.fraction() < scanShare ? drawScanLength(random) : 0;
    return { key, scanLength, sizeBytes: records.sizeOf(key) };
  };
}

type Reads = (isWanted: (key: number) => boolean) => Access | undefined;

/** Draws the reads of all groups of clients, each in proportion to its expected rate. */
function clusterReadsOf({ workload, clientGroups, tables, seed }: ClusterSettings, random: Random): Reads {
  const records = new Records(tables, seed);
  const totalPerMs = clientGroups.reduce((sum, { expectedPerMs }) => sum + expectedPerMs, 0);
  if (totalPerMs === 0) return readsOf(workload, records, random);
  const reads = clientGroups.map((group) => readsOf(group.workload, records, random));
  return (isWanted) => {
    let left = random.fraction() * totalPerMs;
    const drawn = clientGroups.findIndex(({ expectedPerMs }) => {
      left -= expectedPerMs;
      return left < 0;
    });
    return reads.at(drawn)?.(isWanted);
  };
}

/**
 * The caches that a server would have after long serving its share of the workload's reads: they are played through
 * until the caches have turned over once. Undefined if it starts cold or serves no reads.
 */
export function warmCachesOf(server: Address, settings: ClusterSettings): Caches | undefined {
  const { storage } = settings.servers;
  if (!storage?.cache.startsWarm) return undefined;
  const placement = placementOf(settings);
  const serves = Array.from({ length: placement.groupCount }, (_, group) =>
    initialReadersOf(group, settings).includes(server),
  );
  if (!serves.includes(true)) return undefined;

  const drawRead = clusterReadsOf(settings, new Random(settings.seed, server, "warm cache"));
  const layout = layoutOf(settings, storage);
  const caches = new Caches(storage, layout);
  const isOwn = (key: number): boolean => serves[placement.groupOf(key)] as boolean;
  // Other servers' keys count as a fraction of an access, so that the loop ends even if this server's are never drawn.
  const foreignWeight = serves.filter(Boolean).length / serves.length / ACCESSES_PER_ITEM;
  for (
    let [accesses, items, evictions] = [0, 0, 0];
    accesses < ACCESSES_MIN + ACCESSES_PER_ITEM * items && evictions <= items;
  ) {
    const access = drawRead(isOwn);
    if (access === undefined) {
      accesses += foreignWeight;
      continue;
    }
    const cache = caches.of(access.key);
    items -= cache.size;
    evictions -= cache.evictions;
    for (let step = 0, count = layout.countOf(access); step < count; step++, accesses++) {
      const item = layout.itemAt(access, step);
      if (!cache.touch(item)) cache.insert(item, layout.bytesAt(access, step));
    }
    items += cache.size;
    evictions += cache.evictions;
  }
  return caches;
}
