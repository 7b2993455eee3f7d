import { type Arguments, type DataCommand, type DataCommands, onKey } from "./command.js";
import { pairsOf } from "./encoding.js";
import { addIntegers, parseInteger } from "./integers.js";
import { addLongDoubles, parseLongDouble } from "./long-double.js";
import { type Bytes, CommandError, OK, type Reply, wrongArity } from "./reply.js";
import { pageOf, parseCursor, parseScanOptions } from "./scan.js";
import type { Transaction } from "./transaction.js";

/** Returns how many fields are new. */
function setFields(command: string, transaction: Transaction, [key, ...rest]: Arguments): number {
  if (rest.length % 2 !== 0) throw new CommandError(wrongArity(command).text);
  const sizeBefore = transaction.hash(key).size;
  transaction.setFields(key, pairsOf(rest));
  return transaction.hash(key).size - sizeBefore;
}

function hmset(transaction: Transaction, args: Arguments): Reply {
  setFields("hmset", transaction, args);
  return OK;
}

function hsetNx(transaction: Transaction, args: Arguments): Reply {
  const [key, field] = args;
  return transaction.hash(key).has(field) ? 0 : setFields("hsetnx", transaction, args);
}

function hdel(transaction: Transaction, [key, ...fields]: Arguments): Reply {
  const hash = transaction.hash(key);
  const removals = [...new Set(fields)].filter((field) => hash.has(field)).map((field) => [field, null] as const);
  if (removals.length > 0) transaction.setFields(key, removals);
  return removals.length;
}

function increment(transaction: Transaction, [key, field, word]: Arguments): Reply {
  const step = parseInteger(word);
  const sum = addIntegers(
    parseInteger(transaction.hash(key).get(field) ?? "0", "ERR hash value is not an integer"),
    step,
  );
  transaction.setFields(key, [[field, String(sum)]]);
  return sum;
}

function incrementByFloat(transaction: Transaction, [key, field, word]: Arguments): Reply {
  const step = parseLongDouble(word);
  if (step === "infinite") throw new CommandError("ERR value is NaN or Infinity");
  const old = parseLongDouble(transaction.hash(key).get(field) ?? "0", "ERR hash value is not a float");
  const sum = addLongDoubles(old, step);
  transaction.setFields(key, [[field, sum]]);
  return sum;
}

function hscan(transaction: Transaction, [key, word, ...options]: Arguments): Reply {
  const cursor = parseCursor(word);
  const hash = transaction.hash(key);
  if (hash.size === 0) return ["0", []];
  const { matches } = parseScanOptions(options, false);
  const valueAt = (field: Bytes): Bytes => hash.get(field) as Bytes;
  const { next, names } = pageOf([...hash.keys()], cursor, (field) => field.length + valueAt(field).length);
  return [String(next), names.filter(matches).flatMap((field) => [field, valueAt(field)])];
}

function reader(arity: number, read: (hash: ReadonlyMap<Bytes, Bytes>, fields: Bytes[]) => Reply): DataCommand {
  return onKey(arity, "readonly", (transaction, [key, ...fields]) => read(transaction.hash(key), fields));
}

export const HASH_COMMANDS: DataCommands = {
  hset: onKey(-4, "denyoom", (transaction, args) => setFields("hset", transaction, args)),
  hmset: onKey(-4, "denyoom", hmset),
  hsetnx: onKey(4, "denyoom", hsetNx),
  hdel: onKey(-3, "write", hdel),
  hincrby: onKey(4, "denyoom", increment),
  hincrbyfloat: onKey(4, "denyoom", incrementByFloat),
  hget: reader(3, (hash, [field = ""]) => hash.get(field) ?? null),
  hexists: reader(3, (hash, [field = ""]) => Number(hash.has(field))),
  hstrlen: reader(3, (hash, [field = ""]) => hash.get(field)?.length ?? 0),
  hlen: reader(2, (hash) => hash.size),
  hmget: reader(-3, (hash, fields) => fields.map((field) => hash.get(field) ?? null)),
  hgetall: { ...reader(2, (hash) => new Map(hash)), listsContents: true },
  hkeys: { ...reader(2, (hash) => [...hash.keys()]), listsContents: true },
  hvals: { ...reader(2, (hash) => [...hash.values()]), listsContents: true },
  hscan: { ...onKey(-3, "readonly", hscan), listsContents: true },
};
