import { type Arguments, type DataCommand, type DataCommands, onKey } from "./command.js";
import { matchesGlob } from "./glob.js";
import { type Bytes, OK, type Reply, StatusReply, SYNTAX_ERROR } from "./reply.js";
import { pageOf, parseCursor, parseScanOptions } from "./scan.js";
import { SortedSet } from "./sorted-set.js";
import type { Transaction } from "./transaction.js";

function typeOf(transaction: Transaction, key: Bytes): string {
  const value = transaction.find(key)?.value;
  if (value === undefined) return "none";
  if (typeof value === "string") return "string";
  return value instanceof SortedSet ? "zset" : "hash";
}

function scan(transaction: Transaction, [word, ...options]: Arguments): Reply {
  const cursor = parseCursor(word);
  const { matches, type } = parseScanOptions(options, true);
  const { next, names } = pageOf(transaction.keys(), cursor, (key) => key.length);
  return [
    String(next),
    names.filter((key) => matches(key) && (type ?? typeOf(transaction, key)) === typeOf(transaction, key)),
  ];
}

function flush(transaction: Transaction, options: readonly Bytes[]): Reply {
  if (options.length > 1 || options.some((option) => !/^a?sync$/i.test(option))) return SYNTAX_ERROR;
  transaction.flush();
  return OK;
}

/** Declares a command that replies with the number of its keys for which `test` is true. */
function counter(flag: "readonly" | "write", test: (transaction: Transaction, key: Bytes) => boolean): DataCommand {
  return {
    arity: -2,
    keys: "all",
    flag,
    run: (transaction, keys) => keys.filter((key) => test(transaction, key)).length,
  };
}

const DELETE = counter("write", (transaction, key) => transaction.remove(key));
const FLUSH: DataCommand = { arity: -1, flag: "write", run: flush };

export const KEY_COMMANDS: DataCommands = {
  del: DELETE,
  unlink: DELETE,
  exists: counter("readonly", (transaction, key) => transaction.find(key) !== undefined),
  type: onKey(2, "readonly", (transaction, [key]) => new StatusReply(typeOf(transaction, key))),
  // It counts as a write so that it runs on the primary, and answers only once the writes before it are acknowledged.
  watch: {
    arity: -2,
    keys: "all",
    flag: "write",
    run: (transaction, keys) => keys.map((key) => transaction.watch(key)),
  },
  dbsize: { arity: 1, flag: "readonly", run: (transaction) => transaction.size },
  flushdb: FLUSH,
  flushall: FLUSH,
  scan: { arity: -2, flag: "readonly", listsContents: true, run: scan },
  keys: {
    arity: 2,
    flag: "readonly",
    listsContents: true,
    run: (transaction, [pattern]) => transaction.keys().filter((key) => matchesGlob(pattern, key)),
  },
};
