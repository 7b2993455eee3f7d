import { ChangeKind } from "../../../wire/generated/codec.js";
import { ITEM_OVERHEAD_BYTES, PAGE_BYTES_TARGET } from "./limits.js";
import type { Bytes } from "./reply.js";
import { SortedSet } from "./sorted-set.js";
import { Watches } from "./watches.js";

export const NEVER = 0;

/** A field of a hash and its new value, or a member of a sorted set and its new score. The value is null if it is removed. */
export type FieldUpdate = readonly [field: Bytes, value: Bytes | null];

/** As `KeyChange` in keyspace.proto. */
export interface Change {
  readonly kind: ChangeKind;
  readonly key?: Bytes;
  readonly expiresAtMs?: number;
  readonly text?: Bytes;
  readonly fields?: readonly FieldUpdate[];
}

/** What one key holds: a string, a hash or a `SortedSet`. Only its keyspace changes it. */
export interface Stored {
  readonly value: Bytes | Map<Bytes, Bytes>;
  expiresAtMs: number;
  /** Of the string, or of the hash's fields and values. */
  bytes: number;
}

export function hasExpired({ expiresAtMs }: Stored, nowMs: number): boolean {
  return expiresAtMs !== NEVER && nowMs > expiresAtMs;
}

/** The gateway's keys in one replica set. It knows no time, so an expired key stays until a change removes it. */
export class Keyspace {
  /** Of all keys, fields and values. */
  bytes = 0;
  /** How many keys and fields it holds. */
  items = 0;
  readonly keys = new Map<Bytes, Stored>();
  /** The keys that have an expiry. */
  readonly volatile = new Set<Bytes>();
  readonly watches = new Watches();

  apply({ kind, key = "", expiresAtMs = NEVER, text = "", fields = [] }: Change): void {
    if (kind === ChangeKind.FLUSH) {
      this.flush();
      return;
    }
    this.watches.tokens.delete(key);
    if (kind === ChangeKind.REMOVE) this.remove(key);
    else {
      if (kind === ChangeKind.SET_STRING) this.replace(key, { value: text, expiresAtMs, bytes: text.length });
      if (kind === ChangeKind.SET_FIELDS) this.setFields(key, fields, Map);
      if (kind === ChangeKind.SET_SCORES) this.setFields(key, fields, SortedSet);
      this.setExpiry(key, expiresAtMs);
    }
  }

  /** Changes that together rebuild it. It may change between two of them, and each is true when it is yielded. */
  *contents(): Generator<Change> {
    for (const [key, stored] of this.keys) {
      if (typeof stored.value === "string")
        yield { kind: ChangeKind.SET_STRING, key, expiresAtMs: stored.expiresAtMs, text: stored.value };
      else {
        const kind = stored.value instanceof SortedSet ? ChangeKind.SET_SCORES : ChangeKind.SET_FIELDS;
        for (const fields of pagesOf(stored.value)) {
          if (this.keys.get(key) !== stored) break;
          yield { kind, key, expiresAtMs: stored.expiresAtMs, fields };
        }
      }
    }
  }

  private flush(): void {
    const { tokens } = this.watches;
    for (const key of tokens.keys()) if (this.keys.has(key)) tokens.delete(key);
    this.keys.clear();
    this.volatile.clear();
    this.bytes = 0;
    this.items = 0;
  }

  private remove(key: Bytes): void {
    this.count(key, -1);
    this.keys.delete(key);
    this.volatile.delete(key);
  }

  private replace(key: Bytes, stored: Stored): void {
    this.count(key, -1);
    this.keys.set(key, stored);
    this.count(key, 1);
  }

  private setFields(key: Bytes, updates: readonly FieldUpdate[], Kind: new () => Map<Bytes, Bytes>): void {
    if (this.keys.get(key)?.value.constructor !== Kind)
      this.replace(key, { value: new Kind(), expiresAtMs: NEVER, bytes: 0 });
    const stored = this.keys.get(key) as Stored;
    const hash = stored.value as Map<Bytes, Bytes>;
    this.count(key, -1);
    for (const [field, value] of updates) {
      const old = hash.get(field);
      if (old !== undefined) stored.bytes -= field.length + old.length;
      if (value === null) hash.delete(field);
      else {
        hash.set(field, value);
        stored.bytes += field.length + value.length;
      }
    }
    this.count(key, 1);
  }

  private setExpiry(key: Bytes, expiresAtMs: number): void {
    const stored = this.keys.get(key);
    if (stored === undefined) return;
    stored.expiresAtMs = expiresAtMs;
    if (expiresAtMs === NEVER) this.volatile.delete(key);
    else this.volatile.add(key);
  }

  /** Adds what the key holds to the totals, or takes it from them. */
  private count(key: Bytes, sign: 1 | -1): void {
    const stored = this.keys.get(key);
    if (stored === undefined) return;
    this.bytes += sign * (key.length + stored.bytes);
    this.items += sign * (typeof stored.value === "string" ? 1 : 1 + stored.value.size);
  }
}

/** No field is read before its page is asked for, so a page never holds a value that has since been replaced. */
function* pagesOf(hash: Map<Bytes, Bytes>): Generator<FieldUpdate[]> {
  let page: FieldUpdate[] = [];
  let bytes = 0;
  for (const [field, value] of hash) {
    page.push([field, value]);
    bytes += field.length + value.length + ITEM_OVERHEAD_BYTES;
    if (bytes < PAGE_BYTES_TARGET) continue;
    yield page;
    [page, bytes] = [[], 0];
  }
  if (page.length > 0) yield page;
}
