import type { Bytes } from "../../model/cluster/keyspace/reply.js";

/** Writes to one key that overlap in time. The gateway cannot tell which of them the cluster keeps. */
interface ConcurrentWrites {
  inFlight: number;
  largestBytes: number;
  isAcknowledged: boolean;
}

/** Enforces `maxmemory` for a `RegisterBackend`, with an upper bound on the stored bytes. A deleted key still counts, as its tombstone stays. */
export class MemoryTracker {
  bytes = 0;
  private readonly valueBytes = new Map<Bytes, number>();
  private readonly writesByKey = new Map<Bytes, ConcurrentWrites>();

  constructor(private readonly max: { readonly keys: number; readonly bytes: number }) {}

  /** Undefined if the key was never written. */
  valueBytesOf(key: Bytes): number | undefined {
    return this.valueBytes.get(key);
  }

  /** Returns false if the write would pass a limit. Otherwise `settle` must follow. A delete reserves 0 bytes. */
  reserve(key: Bytes, sizeBytes: number): boolean {
    const heldBytes = this.valueBytes.get(key);
    if (heldBytes === undefined && this.valueBytes.size >= this.max.keys) return false;
    const addedBytes = heldBytes === undefined ? key.length + sizeBytes : Math.max(0, sizeBytes - heldBytes);
    if (this.bytes + addedBytes > this.max.bytes) return false;
    this.bytes += addedBytes;
    this.valueBytes.set(key, Math.max(heldBytes ?? 0, sizeBytes));
    const writes = this.writesByKey.get(key) ?? { inFlight: 0, largestBytes: 0, isAcknowledged: false };
    writes.inFlight++;
    writes.largestBytes = Math.max(writes.largestBytes, sizeBytes);
    this.writesByKey.set(key, writes);
    return true;
  }

  /** Ends a write. One that was not acknowledged may or may not have happened, so it frees nothing. */
  settle(key: Bytes, isAcknowledged: boolean): void {
    const writes = this.writesByKey.get(key) as ConcurrentWrites;
    writes.isAcknowledged ||= isAcknowledged;
    if (--writes.inFlight > 0) return;
    this.writesByKey.delete(key);
    if (!writes.isAcknowledged) return;
    this.bytes -= (this.valueBytes.get(key) as number) - writes.largestBytes;
    this.valueBytes.set(key, writes.largestBytes);
  }
}
