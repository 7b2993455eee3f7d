import { NO_ENTRY } from "./entry-list.js";

/** A page's number, or an object's key. */
export type Item = number | string;

const FIRST_CAPACITY = 64;

/**
 * The entry of each item. A `Map` that is always being added to and deleted from keeps reallocating itself, which for a
 * large cache is hundreds of megabytes of garbage. So numbers are kept in a table of their own, with linear probing.
 */
export class EntryIndex {
  private readonly byName = new Map<string, number>();
  private numbers = new Float64Array(FIRST_CAPACITY);
  private entries = new Int32Array(FIRST_CAPACITY).fill(NO_ENTRY);
  private numberCount = 0;

  get size(): number {
    return this.numberCount + this.byName.size;
  }

  /** `NO_ENTRY` if it has none. */
  get(item: Item): number {
    if (typeof item === "string") return this.byName.get(item) ?? NO_ENTRY;
    return this.entries[this.positionOf(item)] as number;
  }

  /** The item must not be there yet. */
  add(item: Item, entry: number): void {
    if (typeof item === "string") {
      this.byName.set(item, entry);
      return;
    }
    if (++this.numberCount * 2 > this.entries.length) this.grow();
    this.put(item, entry);
  }

  /** The item must be there. */
  delete(item: Item): void {
    if (typeof item === "string") {
      this.byName.delete(item);
      return;
    }
    const { numbers, entries } = this;
    const mask = entries.length - 1;
    let hole = this.positionOf(item);
    // Backward-shift deletion: each later item whose probe sequence crosses the hole is moved into it.
    for (let place = (hole + 1) & mask; entries[place] !== NO_ENTRY; place = (place + 1) & mask) {
      if (((place - this.hashOf(numbers[place] as number)) & mask) < ((place - hole) & mask)) continue;
      numbers[hole] = numbers[place] as number;
      entries[hole] = entries[place] as number;
      hole = place;
    }
    entries[hole] = NO_ENTRY;
    this.numberCount--;
  }

  private hashOf(item: number): number {
    const mixed = Math.imul(item ^ Math.imul(item / 2 ** 32, 0x85ebca6b), 0x9e3779b1);
    return mixed >>> (Math.clz32(this.entries.length) + 1);
  }

  /** The item's position in the table, or the empty position where it would be added. */
  private positionOf(item: number): number {
    const { numbers, entries } = this;
    let place = this.hashOf(item);
    while (entries[place] !== NO_ENTRY && numbers[place] !== item) place = (place + 1) & (entries.length - 1);
    return place;
  }

  private put(item: number, entry: number): void {
    const place = this.positionOf(item);
    this.numbers[place] = item;
    this.entries[place] = entry;
  }

  private grow(): void {
    const { numbers, entries } = this;
    this.numbers = new Float64Array(2 * entries.length);
    this.entries = new Int32Array(2 * entries.length).fill(NO_ENTRY);
    for (let place = 0; place < entries.length; place++)
      if (entries[place] !== NO_ENTRY) this.put(numbers[place] as number, entries[place] as number);
  }
}
