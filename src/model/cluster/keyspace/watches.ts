import type { Bytes } from "./reply.js";

/** Past this many keys the oldest watch is dropped, which aborts its transaction as a change would. */
const WATCHED_KEYS_MAX = 100_000;

/** Shared by a host's keyspaces, so that one which is rebuilt does not repeat the tokens of the one before it. */
let lastSerial = 0;

/** The keys that somebody has watched, each with a token that lasts until the key next changes. It is not replicated. */
export class Watches {
  readonly tokens = new Map<Bytes, string>();

  /** The time keeps the tokens of successive primaries apart. */
  add(key: Bytes, nowMs: number): void {
    const { tokens } = this;
    const token = tokens.get(key) ?? `${nowMs} ${++lastSerial}`;
    tokens.delete(key);
    tokens.set(key, token);
    if (tokens.size > WATCHED_KEYS_MAX) tokens.delete(tokens.keys().next().value as Bytes);
  }
}
