import type { ActorContext } from "../actor/actor.js";
import { Counter } from "../actor/metrics.js";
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

export interface Visit extends Access {
  readonly isWrite: boolean;
  /** A client is waiting for it. */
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
    this.showFill();
  }

  dropCache(): void {
    this.cache = emptyCache(this.settings);
    this.showFill();
  }

  /** Touches each item in turn, and says when the last was in memory: at once, if none was missing. */
  visit(visit: Visit, startMs: number, onReady: OnRead): void {
    if (!visit.isWrite || !this.layout.writesBlind) {
      this.touchFrom(0, visit, startMs, onReady);
      return;
    }
    this.cache.write(visit.key, visit.sizeBytes);
    this.showFill();
    onReady(startMs);
  }

  private touchFrom(firstStep: number, visit: Visit, atMs: number, onReady: OnRead): void {
    const { layout } = this;
    const { metrics } = this.context;
    for (let step = firstStep, count = layout.countOf(visit); step < count; step++) {
      const item = layout.itemAt(visit, step);
      const isHit = this.cache.touch(item);
      metrics.add(isHit ? Counter.cacheHits : Counter.cacheMisses, 1);
      if (visit.isRequest) metrics.add(isHit ? Counter.requestHits : Counter.requestMisses, 1);
      if (isHit) continue;
      this.load(item, layout.bytesAt(visit, step), atMs, (doneAtMs) =>
        this.touchFrom(step + 1, visit, Math.max(atMs, doneAtMs), onReady),
      );
      return;
    }
    onReady(atMs);
  }

  /** Misses on one item share one read. */
  private load(item: Item, sizeBytes: number, atMs: number, onRead: OnRead): void {
    if (!this.loading.join(item, onRead)) return;
    this.disk.read(atMs, (doneAtMs) => {
      this.cache.insert(item, sizeBytes);
      this.showFill();
      for (const waiter of this.loading.take(item)) waiter(doneAtMs);
    });
  }

  private showFill(): void {
    this.context.metrics.recordCacheSize(this.cache.usedBytes);
  }
}
