import type { Key } from "../workload/operation.js";
import { EntryIndex } from "./cache/entry-index.js";
import { NO_ENTRY } from "./cache/entry-list.js";

/**
 * A map for entries that come and go with requests. A `Map`'s discarded hash tables point to their successors, and so
 * would keep every value alive into V8's old generation.
 */
export class KeyTable<Value> {
  private readonly entries = new EntryIndex();
  private readonly values: Array<Value | undefined> = [];
  private readonly freeEntries: number[] = [];

  get(key: Key): Value | undefined {
    const entry = this.entries.get(key);
    return entry === NO_ENTRY ? undefined : this.values[entry];
  }

  set(key: Key, value: Value): void {
    let entry = this.entries.get(key);
    if (entry === NO_ENTRY) {
      entry = this.freeEntries.pop() ?? this.values.length;
      this.entries.add(key, entry);
    }
    this.values[entry] = value;
  }

  /** Returns the value that it removed, if there was one. */
  take(key: Key): Value | undefined {
    const entry = this.entries.get(key);
    if (entry === NO_ENTRY) return undefined;
    const value = this.values[entry];
    this.entries.delete(key);
    this.values[entry] = undefined;
    this.freeEntries.push(entry);
    return value;
  }
}
