import type { Entry, KeyValue, Value } from "../../../wire/generated/codec.js";
import { RecordStore } from "../../storage/record-store.js";
import type { Key } from "../../workload/operation.js";
import { PAGE_BYTES_TARGET } from "../keyspace/limits.js";
import { SortedSet } from "../keyspace/sorted-set.js";
import { decodeUpdate, encodeUpdate, StateMachine, type Update } from "../keyspace/state-machine.js";

/** Parts of the gateway's state are copied as values under these names, which no key can have. */
const PART = { own: "\u2192own", first: "\u2192first", next: "\u2192next" };

/** Whether the entry holds the effects of commands, and not one value. */
export function holdsEffects({ write, writeId }: Entry): boolean {
  return write !== null && writeId === null;
}

/**
 * One member's data: the workload's records, and two copies of the gateway's keys that share their strings.
 * The records also hold the version of each of the gateway's keys, if the run records its history.
 */
export class MemberStore extends RecordStore {
  readonly committed = new StateMachine();
  /** The committed state with the rest of the log applied. A primary runs commands on it, without waiting for commits. */
  latest = new StateMachine();
  /** A snapshot is collected apart and then replaces the committed state, which may hold keys that the leader removed. */
  private incoming: StateMachine | undefined;
  private readonly updates = new WeakMap<Entry, Update>();

  override get size(): number {
    return super.size + this.committed.keyspace.items;
  }

  /** The values for a compaction of this member's own log. */
  override entries(): Iterator<[Key, Value]> {
    return this.entriesWithParts(PART.own, PART.own);
  }

  snapshotEntries(): Iterator<[Key, Value]> {
    return this.entriesWithParts(PART.first, PART.next);
  }

  /** Stores a value that `entries` or the leader's `snapshotEntries` gave. */
  restore(key: Key, value: Value): void {
    if (key === PART.first) this.incoming = new StateMachine();
    if (key !== PART.own && key !== PART.first && key !== PART.next) this.set(key, value);
    else (key === PART.own ? this.committed : this.incoming)?.apply(decodeUpdate(value.content as Uint8Array));
  }

  /** Leaves only the records that exist from the start. */
  clear(): void {
    this.written.clear();
    this.committed.replaceWith(new StateMachine());
    this.committed.completions.clear();
    this.incoming = undefined;
  }

  installIncoming(): void {
    if (this.incoming !== undefined) this.committed.replaceWith(this.incoming);
    this.incoming = undefined;
  }

  override bytesAt(key: Key, length: number, unwrittenBytes: number): number {
    const stored = typeof key === "string" ? this.committed.keyspace.keys.get(key) : undefined;
    // A command on a sorted set touches a small part of it, however large it is.
    if (stored?.value instanceof SortedSet) return Math.min(stored.bytes, PAGE_BYTES_TARGET);
    return stored?.bytes ?? super.bytesAt(key, length, unwrittenBytes);
  }

  /** Call on the leader before it appends an entry, whose update it has already applied to `latest`. */
  noteApplied(entry: Entry, update: Update): void {
    this.updates.set(entry, update);
  }

  appendEffects(entry: Entry): void {
    if (!this.updates.has(entry)) this.latest.apply(this.updateOf(entry));
  }

  commitEffects(entry: Entry): void {
    const { version, writer } = (entry.write as KeyValue).value as Value;
    this.committed.apply(this.updateOf(entry));
    for (const name of this.versionedNamesOf(entry))
      this.set(name, { version, writer, sizeBytes: 0, tombstone: false, content: null });
    this.updates.delete(entry);
    // A follower that commits has abandoned any snapshot in transfer.
    this.incoming = undefined;
  }

  versionedNamesOf(entry: Entry): readonly string[] {
    return this.updateOf(entry).versionedKeys ?? [];
  }

  /** Makes `latest` anew, after it has had changes that are not in the log. */
  rebuildLatest(uncommitted: readonly Entry[]): void {
    this.latest = new StateMachine();
    this.latest.replaceWith(this.committed);
    for (const entry of uncommitted) if (holdsEffects(entry)) this.latest.apply(this.updateOf(entry));
  }

  private updateOf(entry: Entry): Update {
    const update = this.updates.get(entry) ?? decodeUpdate(entry.write?.value?.content as Uint8Array);
    this.updates.set(entry, update);
    return update;
  }

  private *entriesWithParts(firstName: string, nextName: string): Generator<[Key, Value]> {
    yield* super.entries() as IterableIterator<[Key, Value]>;
    let name = firstName;
    for (const update of this.committed.contents()) {
      const content = encodeUpdate(update);
      yield [name, { version: 0, writer: 0, sizeBytes: content.length, tombstone: false, content }];
      name = nextName;
    }
  }
}
