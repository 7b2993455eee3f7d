import { EVICTIONS, type Eviction, type EvictionName } from "./eviction.js";
import { type Item, SlotIndex } from "./slot-index.js";
import { NO_SLOT } from "./slot-list.js";

/** Each item takes real memory, so a cache evicts at this many items even if it has bytes to spare. */
export const CACHE_ITEMS_MAX = 8_000_000;

/** Which items are in memory. It holds no data, only their sizes. */
export class Cache {
  usedBytes = 0;
  evictions = 0;
  private readonly slots = new SlotIndex();
  private readonly items: Item[] = [];
  private readonly sizesBytes: number[] = [];
  private readonly freeSlots: number[] = [];
  private readonly eviction: Eviction;

  constructor(
    readonly capacityBytes: number,
    eviction: EvictionName,
  ) {
    this.eviction = new EVICTIONS[eviction]();
  }

  get size(): number {
    return this.slots.size;
  }

  /** True for a hit, which leaves the stored size alone. */
  touch(item: Item): boolean {
    const slot = this.slots.get(item);
    if (slot !== NO_SLOT) this.eviction.onHit(slot);
    return slot !== NO_SLOT;
  }

  /** Does nothing if the item is cached already, or is larger than the whole cache. Every item takes at least one byte. */
  insert(item: Item, sizeBytes: number): void {
    const bytes = Math.max(1, sizeBytes);
    if (bytes > this.capacityBytes || this.slots.get(item) !== NO_SLOT) return;
    while (this.usedBytes + bytes > this.capacityBytes || this.slots.size === CACHE_ITEMS_MAX) {
      this.release(this.eviction.victim());
      this.evictions++;
    }
    const slot = this.freeSlots.pop() ?? this.items.length;
    this.slots.add(item, slot);
    this.items[slot] = item;
    this.sizesBytes[slot] = bytes;
    this.usedBytes += bytes;
    this.eviction.onInsert(slot);
  }

  /** Writing a value of the same size counts as a hit. A value of another size is inserted as a new item. */
  write(item: Item, sizeBytes: number): void {
    const slot = this.slots.get(item);
    if (slot !== NO_SLOT && this.sizesBytes[slot] !== Math.max(1, sizeBytes)) this.release(slot);
    if (!this.touch(item)) this.insert(item, sizeBytes);
  }

  private release(slot: number): void {
    this.eviction.onRemove(slot);
    this.slots.delete(this.items[slot] as Item);
    this.usedBytes -= this.sizesBytes[slot] as number;
    this.freeSlots.push(slot);
  }
}
