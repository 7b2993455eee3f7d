import { hashText } from "../../actor/random.js";
import { NO_ENTRY } from "./entry-list.js";

/** A page's number, or an object's key. A number is whole. */
export type Item = number | string;

const FIRST_CAPACITY = 64;

/** A number stands for itself, and a name for its hash plus a half, which no item is. */
function codeOf(item: Item): number {
  return typeof item === "number" ? item : hashText(0, item) + 0.5;
}

/**
 * The entry of each item, in a hash table with linear probing. A `Map` that is always being added to and deleted from
 * keeps reallocating itself, which for a large cache is hundreds of megabytes of garbage.
 */
export class EntryIndex {
  size = 0;
  private codes = new Float64Array(FIRST_CAPACITY);
  private entries = new Int32Array(FIRST_CAPACITY).fill(NO_ENTRY);
  /** By position, since different names may have one code. Undefined until the first name is added. */
  private names: Array<string | undefined> | undefined;

  /** `NO_ENTRY` if it has none. */
  get(item: Item): number {
    return this.entries[this.positionOf(item)] as number;
  }

  /** The item must not be there yet. */
  add(item: Item, entry: number): void {
    if (++this.size * 2 > this.entries.length) this.grow();
    const place = this.put(codeOf(item), entry);
    if (typeof item === "number") return;
    this.names ??= new Array(this.entries.length).fill(undefined);
    this.names[place] = item;
  }

  /** The item must be there. */
  delete(item: Item): void {
    const { codes, entries, names } = this;
    const mask = entries.length - 1;
    let hole = this.positionOf(item);
    // Backward-shift deletion: each later item whose probe sequence crosses the hole is moved into it.
    for (let place = (hole + 1) & mask; entries[place] !== NO_ENTRY; place = (place + 1) & mask) {
      if (((place - this.homeOf(codes[place] as number)) & mask) < ((place - hole) & mask)) continue;
      codes[hole] = codes[place] as number;
      entries[hole] = entries[place] as number;
      if (names !== undefined) names[hole] = names[place];
      hole = place;
    }
    entries[hole] = NO_ENTRY;
    if (names !== undefined) names[hole] = undefined;
    this.size--;
  }

  private homeOf(code: number): number {
    const mixed = Math.imul(code ^ Math.imul(code / 2 ** 32, 0x85ebca6b), 0x9e3779b1);
    return mixed >>> (Math.clz32(this.entries.length) + 1);
  }

  /** The item's position in the table, or an empty position if it is not there. */
  private positionOf(item: Item): number {
    const { codes, entries } = this;
    const code = codeOf(item);
    let place = this.homeOf(code);
    for (; entries[place] !== NO_ENTRY; place = (place + 1) & (entries.length - 1))
      if (codes[place] === code && (typeof item === "number" || this.names?.[place] === item)) break;
    return place;
  }

  /** Returns the position. */
  private put(code: number, entry: number): number {
    const { codes, entries } = this;
    let place = this.homeOf(code);
    while (entries[place] !== NO_ENTRY) place = (place + 1) & (entries.length - 1);
    codes[place] = code;
    entries[place] = entry;
    return place;
  }

  private grow(): void {
    const { codes, entries, names } = this;
    this.codes = new Float64Array(2 * entries.length);
    this.entries = new Int32Array(2 * entries.length).fill(NO_ENTRY);
    this.names = names && new Array(2 * entries.length).fill(undefined);
    for (let from = 0; from < entries.length; from++) {
      if (entries[from] === NO_ENTRY) continue;
      const to = this.put(codes[from] as number, entries[from] as number);
      if (this.names !== undefined) this.names[to] = names?.[from];
    }
  }
}
