import type { Address } from "../../actor/actor.js";
import { Random } from "../../actor/random.js";
import type { Cache } from "../../storage/cache/cache.js";
import { type Layout, objectLayout, pageLayout } from "../../storage/layout.js";
import { emptyCache, type StorageSettings } from "../../storage/storage.js";
import { integerSampler } from "../../workload/integer-distribution.js";
import { createKeyChooser } from "../../workload/keys/chooser.js";
import { CostModel } from "../cost-model.js";
import { initialReadersOf, placementOf } from "../placement.js";
import type { ClusterSettings } from "../settings.js";

/** A cache that never fills is warm once it has seen this many accesses for each item in it. */
const ACCESSES_PER_ITEM = 12;
const ACCESSES_MIN = 2000;

export function layoutOf(settings: ClusterSettings, { layout }: StorageSettings): Layout {
  if (layout === null) return objectLayout(new CostModel(settings).sizeOf);
  const shards = settings.replication.replicaSets === null ? null : placementOf(settings);
  return pageLayout(layout, settings.workload.keys.count, shards);
}

/**
 * The cache that a server would have after long serving its share of the workload's reads: they are played through
 * it until it has turned over once. Undefined if it starts cold or serves no reads.
 */
export function warmCacheOf(server: Address, settings: ClusterSettings): Cache | undefined {
  const { storage } = settings.servers;
  if (!storage?.cache.startsWarm) return undefined;
  const placement = placementOf(settings);
  const serves = Array.from({ length: placement.groupCount }, (_, group) =>
    initialReadersOf(group, settings).includes(server),
  );
  if (!serves.includes(true)) return undefined;

  const { keys, mix, scanLength: scanLengths } = settings.workload;
  const random = new Random(settings.seed, server, "warm cache");
  const chooseKey = createKeyChooser(keys, { index: 0, count: 1 }, random);
  const drawScanLength = integerSampler(scanLengths);
  const scanShare = mix.scan / (mix.scan + mix.read + mix.readModifyWrite + mix.multiGet);
  const [cache, layout, { sizeOf }] = [emptyCache(storage), layoutOf(settings, storage), new CostModel(settings)];
  // Other servers' keys count as a fraction of an access, so that the loop ends even if this server's are never drawn.
  const foreignWeight = serves.filter(Boolean).length / serves.length / ACCESSES_PER_ITEM;
  for (let accesses = 0; accesses < ACCESSES_MIN + ACCESSES_PER_ITEM * cache.size && cache.evictions <= cache.size; ) {
    const key = chooseKey(keys.count - 1);
    if (!serves[placement.groupOf(key)]) {
      accesses += foreignWeight;
      continue;
    }
    const scanLength = random.fraction() < scanShare ? drawScanLength(random) : 0;
    const access = { key, scanLength, sizeBytes: sizeOf(key) };
    for (let step = 0, count = layout.countOf(access); step < count; step++, accesses++) {
      const item = layout.itemAt(access, step);
      if (!cache.touch(item)) cache.insert(item, layout.bytesAt(access, step));
    }
  }
  return cache;
}
