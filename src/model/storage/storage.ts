import type { ActorContext } from "../actor/actor.js";
import type { Random } from "../actor/random.js";
import type { Options, ValuesOf } from "../policies/options.js";
import type { Key } from "../workload/operation.js";
import { Cache, type EvictionFactory, type ItemCache } from "./cache/cache.js";
import type { Item } from "./cache/entry-index.js";
import type { EvictionDefinition } from "./cache/eviction.js";
import { SampledCache, type SamplingSettings } from "./cache/sampled-cache.js";
import type { CompactionSettings } from "./compactor.js";
import { Disk, type DiskSettings, type OnDone } from "./disk.js";
import { GroupCommit } from "./group-commit.js";
import { KeyTable } from "./key-table.js";
import type { Access, Layout, PageSettings } from "./layout.js";

export const CACHE_STARTS = ["steady", "warm", "cold"] as const;

export interface StorageSettings {
  readonly cache: {
    readonly bytes: number;
    readonly eviction: { readonly name: string; readonly options: ValuesOf<Options> };
    /** `steady` is warmed by all that reaches the server. `warm` leaves out hints, and replicas that serve no reads. */
    readonly start: (typeof CACHE_STARTS)[number];
    /** Otherwise each of the server's replicas has a cache of this size. */
    readonly isShared: boolean;
    /** Absent if the cache is held whole. */
    readonly sampling?: SamplingSettings | undefined;
  };
  readonly disk: DiskSettings;
  readonly compaction: CompactionSettings | null;
  /** Null for a cache of whole objects. */
  readonly layout: PageSettings | null;
}

export interface StorageRequest extends Access {
  readonly isWrite: boolean;
  /** Whether a client is waiting for it, as opposed to replication or a hint. */
  readonly isRequest: boolean;
}

/** A server's one cache, or one for each of its replicas. */
export class Caches {
  /** Whether a warm start is playing only the sampled keys. */
  isSampleOnly = false;
  private readonly byShard = new Map<number, ItemCache>();
  private readonly shared: ItemCache | undefined;

  constructor(
    private readonly settings: StorageSettings,
    readonly layout: Layout,
    readonly eviction: EvictionDefinition,
    private readonly random: Random,
  ) {
    if (settings.cache.isShared) this.shared = this.cacheOf(0);
  }

  /** Empty caches like these. */
  emptied(): Caches {
    return new Caches(this.settings, this.layout, this.eviction, this.random);
  }

  get usedBytes(): number {
    return this.shared?.usedBytes ?? [...this.byShard.values()].reduce((sum, { usedBytes }) => sum + usedBytes, 0);
  }

  /** One key in this many goes through the eviction policy. */
  get sampleEvery(): number {
    return this.settings.cache.sampling?.every ?? 1;
  }

  /** How many times its contents must be replaced, after it has filled, before it is as it would be in a long run. */
  get turnoversToWarm(): number {
    return this.eviction.isWarmOnceFull && this.shared instanceof Cache ? 0 : 1;
  }

  get sampled(): SampledCache[] {
    return [...this.byShard.values()].filter((cache) => cache instanceof SampledCache);
  }

  of(key: Key): ItemCache {
    return this.shared ?? this.cacheOf(this.layout.shardOf(key));
  }

  private cacheOf(shard: number): ItemCache {
    const known = this.byShard.get(shard);
    if (known !== undefined) return known;
    const { bytes, eviction, sampling } = this.settings.cache;
    const createEviction: EvictionFactory = (context) => this.eviction.create(eviction.options, context);
    const cache =
      sampling === undefined
        ? new Cache(bytes, createEviction, this.random)
        : new SampledCache(bytes, sampling, createEviction, this.random, this);
    this.byShard.set(shard, cache);
    return cache;
  }
}

/** A server's cache, over its disk. */
export class Storage {
  readonly disk: Disk;
  /** Undefined if writes do not reach the disk. */
  readonly groupCommit: GroupCommit | undefined;
  private readonly layout: Layout;
  /** The callbacks that wait for each item being read from disk. */
  private readonly loading = new KeyTable<OnDone[]>();

  constructor(
    private readonly context: ActorContext,
    settings: StorageSettings,
    private caches: Caches,
  ) {
    this.layout = caches.layout;
    this.disk = new Disk(context, settings.disk);
    if (settings.disk.syncMs !== null || settings.compaction !== null)
      this.groupCommit = new GroupCommit(context, settings, this.disk);
    this.recordCacheSize();
  }

  dropCache(): void {
    this.caches = this.caches.emptied();
    this.recordCacheSize();
  }

  /** Loads each item that the request needs, in turn, and calls back when the last is in memory: at once if none missed. */
  access(request: StorageRequest, startMs: number, onReady: OnDone): void {
    if (!request.isWrite || !this.layout.writesBlind) {
      this.touchFrom(0, request, startMs, onReady);
      return;
    }
    this.caches.of(request.key).write(request.key, request.sizeBytes);
    this.recordCacheSize();
    onReady(startMs);
  }

  private touchFrom(firstStep: number, request: StorageRequest, atMs: number, onReady: OnDone): void {
    const { layout } = this;
    const { metrics } = this.context;
    const cache = this.caches.of(request.key);
    for (let step = firstStep, count = layout.countOf(request); step < count; step++) {
      const item = layout.itemAt(request, step);
      const isHit = cache.touch(item, request.isRequest);
      metrics.recordLookup(isHit, request.isRequest);
      if (isHit) continue;
      this.load(item, step, request, atMs, onReady);
      return;
    }
    onReady(atMs);
  }

  /** Misses on one item share one read. A read that finds nothing caches nothing. */
  private load(item: Item, step: number, request: StorageRequest, atMs: number, onReady: OnDone): void {
    const sizeBytes = this.layout.bytesAt(request, step);
    const onRead: OnDone = (doneAtMs) => this.touchFrom(step + 1, request, Math.max(atMs, doneAtMs), onReady);
    if (this.loading.get(item)?.push(onRead)) return;
    this.loading.set(item, [onRead]);
    this.disk.read(atMs, (doneAtMs) => {
      if (sizeBytes > 0) this.caches.of(request.key).insert(item, sizeBytes);
      this.recordCacheSize();
      for (const waiter of this.loading.take(item) as OnDone[]) waiter(doneAtMs);
    });
  }

  private recordCacheSize(): void {
    this.context.metrics.recordCacheSize(this.caches.usedBytes);
  }
}
