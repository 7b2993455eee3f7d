import type { Value } from "../../wire/generated/codec.js";
import { ABSENT_BYTES, type Key } from "../workload/operation.js";
import type { Records } from "../workload/records.js";
import { type Values, ValueTable } from "./value-table.js";

/** A server's versioned state. The workload's records exist without having been written, and cost no memory. */
export class RecordStore {
  protected readonly written: Values = new ValueTable();

  constructor(private readonly records: Pick<Records, "existsFromStart" | "sizeOf">) {}

  existsFromStart(key: Key): boolean {
    return typeof key === "number" && this.records.existsFromStart(key);
  }

  /** The size that the key's record had at the start, or 0 if it had none. */
  initialBytesAt(key: Key): number {
    return this.existsFromStart(key) ? this.records.sizeOf(key as number) : 0;
  }

  /** Keys that have been written. */
  get size(): number {
    return this.written.size;
  }

  /** The iterator also yields keys that are first written during the iteration. */
  entries(): Iterator<[Key, Value]> {
    return this.written.entries();
  }

  /** The value or its tombstone. A named key that was never written exists only if its reader gives it a size. */
  get(key: Key, unwrittenBytes = 0): Value | undefined {
    if (unwrittenBytes === ABSENT_BYTES) return undefined;
    const written = this.written.size === 0 ? undefined : this.written.get(key);
    if (written !== undefined) return written;
    if (typeof key === "number" ? !this.records.existsFromStart(key) : unwrittenBytes === 0) return undefined;
    const sizeBytes = typeof key === "number" ? this.records.sizeOf(key) : unwrittenBytes;
    return { version: 0, writer: 0, sizeBytes, tombstone: false, content: null };
  }

  /** How much a read of these consecutive records returns. */
  bytesAt(key: Key, length: number, unwrittenBytes: number): number {
    if (length > 0 && typeof key === "number") return this.scan(key, length).sizeBytes;
    return this.get(key, unwrittenBytes)?.sizeBytes ?? 0;
  }

  /** The newest version wins, so replicas agree whatever the order in which writes reach them. False if it lost. */
  put(key: Key, value: Value): boolean {
    const held = this.written.get(key);
    if (held !== undefined && !isNewer(value, held)) return false;
    this.set(key, value);
    return true;
  }

  /** Overwrites unconditionally, for writes that a replicated log has already ordered. */
  set(key: Key, value: Value): void {
    // Content is copied, since decoded bytes are a view that would keep their whole slab in memory.
    this.written.set(key, value.content === null ? value : { ...value, content: new Uint8Array(value.content) });
  }

  /** Sums up consecutive records: how many exist, their total size, and the newest version among them. */
  scan(first: number, length: number): { found: number; sizeBytes: number; version: number } {
    const summary = { found: 0, sizeBytes: 0, version: 0 };
    for (let record = first; record < first + length; record++) {
      const value = this.get(record);
      if (value === undefined || value.tombstone) continue;
      summary.found++;
      summary.sizeBytes += value.sizeBytes;
      summary.version = Math.max(summary.version, value.version);
    }
    return summary;
  }
}

export function isNewer(value: Value, than: Value): boolean {
  return value.version === than.version ? value.writer > than.writer : value.version > than.version;
}

/** No value at all is older than any value. */
export function isOlder(value: Value | null, than: Value | null): boolean {
  return than !== null && (value === null || isNewer(than, value));
}

export function newestOf(found: ReadonlyArray<{ readonly value: Value | null }>): Value | null {
  let newest: Value | null = null;
  for (const { value } of found) if (isOlder(newest, value)) newest = value;
  return newest;
}
