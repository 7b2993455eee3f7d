import type { Entry } from "../../../wire/generated/codec.js";
import { binarySearch } from "../../actor/binary-search.js";
import { encodedBytesOf } from "../../storage/journal.js";

/** The entries that a member has in memory. Indexes count from 1, and entries up to `baseIndex` have been compacted. */
export class RaftLog {
  baseIndex = 0;
  private baseTerm = 0;
  private entries: Entry[] = [];
  /** A running total of the entries' sizes, from the base on. */
  private totalsBytes = [0];

  get lastIndex(): number {
    return this.baseIndex + this.entries.length;
  }

  get lastTerm(): number {
    return this.entries.at(-1)?.term ?? this.baseTerm;
  }

  at(index: number): Entry {
    return this.entries[index - this.baseIndex - 1] as Entry;
  }

  /** Undefined before the base and after the end. */
  termAt(index: number): number | undefined {
    return index === this.baseIndex ? this.baseTerm : this.entries[index - this.baseIndex - 1]?.term;
  }

  after(index: number): Entry[] {
    return this.entries.slice(index - this.baseIndex);
  }

  /** The furthest index that is within `bytes` of entries from `index`. A negative size searches backwards. */
  indexWithin(index: number, bytes: number): number {
    const { totalsBytes, baseIndex } = this;
    const limit = (totalsBytes[index - baseIndex] as number) + bytes;
    const end = totalsBytes.length;
    if (bytes > 0 && (totalsBytes[end - 1] as number) <= limit) return this.lastIndex;
    if (bytes > 0) return baseIndex + binarySearch(0, end, (place) => (totalsBytes[place] as number) > limit) - 1;
    return baseIndex + binarySearch(0, end, (place) => (totalsBytes[place] as number) >= limit);
  }

  /** Truncates the log at the index of `entry`, appends it, and returns the entries that were removed. */
  put(entry: Entry): Entry[] {
    const replaced = entry.index > this.lastIndex ? [] : this.entries.splice(entry.index - this.baseIndex - 1);
    if (replaced.length > 0) this.totalsBytes.length = this.entries.length + 1;
    this.totalsBytes.push((this.totalsBytes[this.entries.length] as number) + encodedBytesOf(entry.write));
    this.entries.push(entry);
    return replaced;
  }

  clear(): void {
    [this.baseIndex, this.baseTerm, this.entries, this.totalsBytes] = [0, 0, [], [0]];
  }

  /** Drops the entries up to `index`. Later ones are dropped too, unless the entry at `index` has this term. */
  moveBase(index: number, term: number): void {
    const agrees = this.termAt(index) === term;
    this.entries = agrees ? this.after(index) : [];
    this.totalsBytes = agrees ? this.totalsBytes.slice(index - this.baseIndex) : [0];
    this.baseIndex = index;
    this.baseTerm = term;
  }
}
