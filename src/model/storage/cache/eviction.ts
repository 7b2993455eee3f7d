import type { DeclaresMetrics, PluginMetrics } from "../../actor/plugin-metrics.js";
import type { Random } from "../../actor/random.js";
import type { Options, ValuesOf } from "../../policies/options.js";
import type { Item } from "./entry-index.js";

/** A cached item's number. Entries count up from 0 and are reused once their item has left, so they can index arrays. */
export type Entry = number;

/** Chooses what leaves one full cache. */
export interface Eviction {
  /** An item has come in. Room was made for it first. */
  onInsert(entry: Entry): void;
  onHit?(entry: Entry): void;
  /** An item is leaving, because it was evicted or because a value of another size replaces it. */
  onRemove?(entry: Entry): void;
  /** The next entry to evict. The cache is not empty. It may return nothing if it has just called `evict`. */
  victim(): Entry | undefined;
}

export interface CacheContext {
  readonly capacityBytes: number;
  readonly random: Random;
  readonly metrics: PluginMetrics;
  has(entry: Entry): boolean;
  /** The object's key or the page's number, by which an item can be recognised when it comes back. */
  itemOf(entry: Entry): Item;
  bytesOf(entry: Entry): number;
  /** Evicts an entry now, and calls `onRemove` before it returns. */
  evict(entry: Entry): void;
}

export interface EvictionDefinition<Declared extends Options = Options> extends DeclaresMetrics {
  readonly about?: string;
  readonly options?: Declared;
  /** Set it if the cache is at its steady state once it has turned over, as under LRU. A warm start is then shorter. */
  readonly warmsInOnePass?: boolean;
  /** @internal What it holds depends only on the latest accesses, so a cache is at its steady state once it is full. */
  readonly isWarmOnceFull?: boolean;
  create(options: ValuesOf<Declared>, cache: CacheContext): Eviction;
}

/** Declares an eviction policy. It returns its argument, and exists to infer the types of the options. */
export function defineEviction<Declared extends Options = Record<never, never>>(
  definition: EvictionDefinition<Declared>,
): EvictionDefinition<Declared> {
  return definition;
}
