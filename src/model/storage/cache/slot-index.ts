import { NO_SLOT } from "./slot-list.js";

/** A page's number, or an object's key. */
export type Item = number | string;

const FIRST_CAPACITY = 64;

/**
 * The slot of each item. A `Map` that is always being added to and deleted from keeps reallocating itself, which for a
 * large cache is hundreds of megabytes of garbage. So numbers are kept in a table of their own, with linear probing.
 */
export class SlotIndex {
  private readonly byName = new Map<string, number>();
  private numbers = new Float64Array(FIRST_CAPACITY);
  private slots = new Int32Array(FIRST_CAPACITY).fill(NO_SLOT);
  private numberCount = 0;

  get size(): number {
    return this.numberCount + this.byName.size;
  }

  /** `NO_SLOT` if it has none. */
  get(item: Item): number {
    if (typeof item === "string") return this.byName.get(item) ?? NO_SLOT;
    return this.slots[this.positionOf(item)] as number;
  }

  /** The item must not be there yet. */
  add(item: Item, slot: number): void {
    if (typeof item === "string") {
      this.byName.set(item, slot);
      return;
    }
    if (++this.numberCount * 2 > this.slots.length) this.grow();
    this.put(item, slot);
  }

  /** The item must be there. */
  delete(item: Item): void {
    if (typeof item === "string") {
      this.byName.delete(item);
      return;
    }
    const { numbers, slots } = this;
    const mask = slots.length - 1;
    let hole = this.positionOf(item);
    // Backward-shift deletion: each later item whose probe sequence crosses the hole is moved into it.
    for (let place = (hole + 1) & mask; slots[place] !== NO_SLOT; place = (place + 1) & mask) {
      if (((place - this.hashOf(numbers[place] as number)) & mask) < ((place - hole) & mask)) continue;
      numbers[hole] = numbers[place] as number;
      slots[hole] = slots[place] as number;
      hole = place;
    }
    slots[hole] = NO_SLOT;
    this.numberCount--;
  }

  private hashOf(item: number): number {
    const mixed = Math.imul(item ^ Math.imul(item / 2 ** 32, 0x85ebca6b), 0x9e3779b1);
    return mixed >>> (Math.clz32(this.slots.length) + 1);
  }

  /** The item's position in the table, or the empty position where it would be added. */
  private positionOf(item: number): number {
    const { numbers, slots } = this;
    let place = this.hashOf(item);
    while (slots[place] !== NO_SLOT && numbers[place] !== item) place = (place + 1) & (slots.length - 1);
    return place;
  }

  private put(item: number, slot: number): void {
    const place = this.positionOf(item);
    this.numbers[place] = item;
    this.slots[place] = slot;
  }

  private grow(): void {
    const { numbers, slots } = this;
    this.numbers = new Float64Array(2 * slots.length);
    this.slots = new Int32Array(2 * slots.length).fill(NO_SLOT);
    slots.forEach((slot, place) => {
      if (slot !== NO_SLOT) this.put(numbers[place] as number, slot);
    });
  }
}
