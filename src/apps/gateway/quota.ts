import type { Bytes } from "./reply.js";

/** Writes to one key that overlap in time. The gateway cannot tell which of them the cluster keeps. */
interface Race {
  open: number;
  largestBytes: number;
  isAcknowledged: boolean;
}

/** Counts what applications may have stored, erring upwards. A deleted key still counts: its tombstone stays. */
export class Quota {
  bytes = 0;
  private readonly valueBytes = new Map<Bytes, number>();
  private readonly races = new Map<Bytes, Race>();

  constructor(readonly max: { readonly keys: number; readonly bytes: number }) {}

  /** Undefined if the key was never written. */
  valueBytesOf(key: Bytes): number | undefined {
    return this.valueBytes.get(key);
  }

  /** False if there is no room. Otherwise `settle` must follow. A delete is a write of no bytes. */
  reserve(key: Bytes, sizeBytes: number): boolean {
    const heldBytes = this.valueBytes.get(key);
    if (heldBytes === undefined && this.valueBytes.size >= this.max.keys) return false;
    const addedBytes = heldBytes === undefined ? key.length + sizeBytes : Math.max(0, sizeBytes - heldBytes);
    if (this.bytes + addedBytes > this.max.bytes) return false;
    this.bytes += addedBytes;
    this.valueBytes.set(key, Math.max(heldBytes ?? 0, sizeBytes));
    const race = this.races.get(key) ?? { open: 0, largestBytes: 0, isAcknowledged: false };
    race.open++;
    race.largestBytes = Math.max(race.largestBytes, sizeBytes);
    this.races.set(key, race);
    return true;
  }

  /** A write that was not acknowledged may or may not have happened, so it frees nothing. */
  settle(key: Bytes, isAcknowledged: boolean): void {
    const race = this.races.get(key) as Race;
    race.isAcknowledged ||= isAcknowledged;
    if (--race.open > 0) return;
    this.races.delete(key);
    if (!race.isAcknowledged) return;
    this.bytes -= (this.valueBytes.get(key) as number) - race.largestBytes;
    this.valueBytes.set(key, race.largestBytes);
  }
}
