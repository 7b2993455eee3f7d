import { ChangeKind } from "../../../wire/generated/codec.js";
import { type Change, type FieldUpdate, hasExpired, type Keyspace, NEVER, type Stored } from "./keyspace.js";
import { type Bytes, CommandError } from "./reply.js";
import { SortedSet } from "./sorted-set.js";

const WRONG_TYPE = "WRONGTYPE Operation against a key holding the wrong kind of value";
const NO_FIELDS: ReadonlyMap<Bytes, Bytes> = new Map();
const NO_MEMBERS = new SortedSet();

/** A keyspace as commands see it at one instant, with expired keys hidden. It applies their changes, and lists them. */
export class Transaction {
  readonly changes: Change[] = [];

  /** `nowMs` is Unix time. */
  constructor(
    private readonly keyspace: Keyspace,
    readonly nowMs: number,
  ) {}

  /** As in Redis, this counts expired keys that have not been removed yet. */
  get size(): number {
    return this.keyspace.keys.size;
  }

  keys(): Bytes[] {
    const live: Bytes[] = [];
    for (const [key, stored] of this.keyspace.keys) if (!hasExpired(stored, this.nowMs)) live.push(key);
    return live;
  }

  find(key: Bytes): Readonly<Stored> | undefined {
    const stored = this.keyspace.keys.get(key);
    return stored === undefined || hasExpired(stored, this.nowMs) ? undefined : stored;
  }

  string(key: Bytes): Bytes | null {
    const value = this.find(key)?.value ?? null;
    if (value instanceof Map) throw new CommandError(WRONG_TYPE);
    return value;
  }

  /** A missing key reads as an empty hash. */
  hash(key: Bytes): ReadonlyMap<Bytes, Bytes> {
    const value = this.find(key)?.value ?? NO_FIELDS;
    if (typeof value === "string" || value instanceof SortedSet) throw new CommandError(WRONG_TYPE);
    return value;
  }

  /** A missing key reads as an empty set. The caller must not change it. */
  sortedSet(key: Bytes): SortedSet {
    const value = this.find(key)?.value ?? NO_MEMBERS;
    if (!(value instanceof SortedSet)) throw new CommandError(WRONG_TYPE);
    return value;
  }

  /** Returns the token for `isUnchanged`. */
  watch(key: Bytes): Bytes {
    this.keyspace.watches.add(key, this.nowMs);
    return this.tokenOf(key);
  }

  isUnchanged(key: Bytes, token: Bytes): boolean {
    return this.tokenOf(key) === token;
  }

  expiryOf(key: Bytes): number {
    return this.find(key)?.expiresAtMs ?? NEVER;
  }

  setString(key: Bytes, text: Bytes, expiresAtMs: number): void {
    if (expiresAtMs !== NEVER && expiresAtMs < this.nowMs) this.remove(key);
    else this.change({ kind: ChangeKind.SET_STRING, key, text, expiresAtMs });
  }

  /** The key must be missing or hold a hash. */
  setFields(key: Bytes, fields: readonly FieldUpdate[]): void {
    this.changeFields(ChangeKind.SET_FIELDS, key, fields);
  }

  /** The key must be missing or hold a sorted set. */
  setScores(key: Bytes, scores: readonly FieldUpdate[]): void {
    if (scores.length > 0) this.changeFields(ChangeKind.SET_SCORES, key, scores);
  }

  /** A time that has come removes the key. */
  expireAt(key: Bytes, expiresAtMs: number): void {
    if (expiresAtMs <= this.nowMs) this.remove(key);
    else this.change({ kind: ChangeKind.SET_EXPIRY, key, expiresAtMs });
  }

  /** Returns whether the key had an expiry. */
  persist(key: Bytes): boolean {
    if (this.expiryOf(key) === NEVER) return false;
    this.change({ kind: ChangeKind.SET_EXPIRY, key, expiresAtMs: NEVER });
    return true;
  }

  /** Returns whether the key existed. */
  remove(key: Bytes): boolean {
    const existed = this.find(key) !== undefined;
    if (this.keyspace.keys.has(key)) this.change({ kind: ChangeKind.REMOVE, key });
    return existed;
  }

  flush(): void {
    this.change({ kind: ChangeKind.FLUSH });
  }

  /** A key that expires has changed, even before it is removed. */
  private tokenOf(key: Bytes): Bytes {
    return `${this.keyspace.watches.tokens.get(key)} ${this.find(key) !== undefined}`;
  }

  /** The key is removed with its last field. */
  private changeFields(kind: ChangeKind, key: Bytes, fields: readonly FieldUpdate[]): void {
    // An expired key may still be stored, and its fields must not come back.
    if (this.find(key) === undefined) this.remove(key);
    this.change({ kind, key, fields, expiresAtMs: this.expiryOf(key) });
    const value = this.find(key)?.value;
    if (value instanceof Map && value.size === 0) this.remove(key);
  }

  private change(change: Change): void {
    this.keyspace.apply(change);
    this.changes.push(change);
  }
}
