import type { Value } from "../wire/generated/codec.js";
import type { Key } from "../workload/operation.js";

/** A server's versioned state. The workload's records exist without having been written, and cost no memory. */
export class RecordStore {
  private readonly written = new Map<Key, Value>();

  constructor(
    private readonly recordCount: number,
    private readonly sizeOf: (record: number) => number,
  ) {}

  /** The value or its tombstone. */
  get(key: Key): Value | undefined {
    const value = this.written.get(key);
    if (value !== undefined || typeof key !== "number" || key >= this.recordCount) return value;
    return { version: 0, writer: 0, sizeBytes: this.sizeOf(key), tombstone: false, content: null };
  }

  /** How much a read of these consecutive records returns. */
  bytesAt(key: Key, length: number): number {
    if (length > 0 && typeof key === "number") return this.scan(key, length).sizeBytes;
    const written = this.written.size === 0 ? undefined : this.written.get(key);
    if (written !== undefined) return written.sizeBytes;
    return typeof key === "number" && key < this.recordCount ? this.sizeOf(key) : 0;
  }

  /** The newest version wins, so replicas agree whatever the order in which writes reach them. */
  put(key: Key, value: Value): void {
    const held = this.written.get(key);
    if (held === undefined || isNewer(value, held)) this.written.set(key, value);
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

function isNewer(value: Value, than: Value): boolean {
  return value.version === than.version ? value.writer > than.writer : value.version > than.version;
}
