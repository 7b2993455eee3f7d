import type { ActorContext } from "../actor/actor.js";
import { Cache } from "./cache/cache.js";
import type { EvictionName } from "./cache/eviction.js";
import type { Item } from "./cache/slot-index.js";
import { Disk, type DiskSettings, type OnRead } from "./disk.js";
import type { Access, Layout, PageSettings } from "./layout.js";
import { PendingReads } from "./pending-reads.js";

export interface StorageSettings {
  readonly cache: { readonly bytes: number; readonly eviction: EvictionName; readonly startsWarm: boolean };
  readonly disk: DiskSettings;
  /** Null for a cache of whole objects. */
  readonly layout: PageSettings | null;
}

export interface StorageRequest extends Access {
  readonly isWrite: boolean;
  /** Whether a client is waiting for it, as opposed to replication or a hint. */
  readonly isRequest: boolean;
}

export function emptyCache({ cache }: StorageSettings): Cache {
  return new Cache(cache.bytes, cache.eviction);
}

/** A server's cache, over its disk. */
export class Storage {
  readonly disk: Disk;
  private readonly loading = new PendingReads();

  constructor(
    private readonly context: ActorContext,
    private readonly settings: StorageSettings,
    private readonly layout: Layout,
    private cache: Cache = emptyCache(settings),
  ) {
    this.disk = new Disk(context, settings.disk);
    this.recordCacheSize();
  }

  dropCache(): void {
    this.cache = emptyCache(this.settings);
    this.recordCacheSize();
  }

  /** Loads each item that the request needs, in turn, and calls back when the last is in memory: at once if none missed. */
  access(request: StorageRequest, startMs: number, onReady: OnRead): void {
    if (!request.isWrite || !this.layout.writesBlind) {
      this.touchFrom(0, request, startMs, onReady);
      return;
    }
    this.cache.write(request.key, request.sizeBytes);
    this.recordCacheSize();
    onReady(startMs);
  }

  private touchFrom(firstStep: number, request: StorageRequest, atMs: number, onReady: OnRead): void {
    const { layout } = this;
    const { metrics } = this.context;
    for (let step = firstStep, count = layout.countOf(request); step < count; step++) {
      const item = layout.itemAt(request, step);
      const isHit = this.cache.touch(item);
      metrics.recordLookup(isHit, request.isRequest);
      if (isHit) continue;
      this.load(item, layout.bytesAt(request, step), atMs, (doneAtMs) =>
        this.touchFrom(step + 1, request, Math.max(atMs, doneAtMs), onReady),
      );
      return;
    }
    onReady(atMs);
  }

  /** Misses on one item share one read. A read that finds nothing caches nothing. */
  private load(item: Item, sizeBytes: number, atMs: number, onRead: OnRead): void {
    if (!this.loading.join(item, onRead)) return;
    this.disk.read(atMs, (doneAtMs) => {
      if (sizeBytes > 0) this.cache.insert(item, sizeBytes);
      this.recordCacheSize();
      for (const waiter of this.loading.take(item)) waiter(doneAtMs);
    });
  }

  private recordCacheSize(): void {
    this.context.metrics.recordCacheSize(this.cache.usedBytes);
  }
}
