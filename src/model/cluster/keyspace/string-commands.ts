import { type Arguments, type DataCommand, type DataCommands, onKey } from "./command.js";
import { pairsOf } from "./encoding.js";
import { invalidExpiry, TIME_FORMS, type TimeForm, toUnixMs } from "./expiry-commands.js";
import { addIntegers, fitsInt64, parseInteger } from "./integers.js";
import { NEVER } from "./keyspace.js";
import { addLongDoubles, parseLongDouble } from "./long-double.js";
import { type Bytes, CommandError, OK, type Reply, SYNTAX_ERROR, wrongArity } from "./reply.js";
import type { Transaction } from "./transaction.js";

const TIME_OPTIONS = Object.keys(TIME_FORMS);
/** The options of each command, in groups of which it takes one at most. */
const SET_OPTIONS = [["nx", "xx"], ["get"], [...TIME_OPTIONS, "keepttl"]];
const GETEX_OPTIONS = [[...TIME_OPTIONS, "persist"]];

interface Expiry {
  readonly time: Bytes;
  readonly form: TimeForm;
}

function parseOptions(words: readonly Bytes[], groups: readonly string[][]): { given: Set<string>; expiry?: Expiry } {
  const given = new Set<string>();
  let expiry: Expiry | undefined;
  for (let index = 0; index < words.length; index++) {
    const option = (words[index] as Bytes).toLowerCase();
    const group = groups.find((options) => options.includes(option));
    if (group === undefined || group.some((other) => other !== option && given.has(other)))
      throw new CommandError(SYNTAX_ERROR.text);
    given.add(option);
    if (!TIME_OPTIONS.includes(option)) continue;
    const time = words[++index];
    if (time === undefined) throw new CommandError(SYNTAX_ERROR.text);
    expiry = { time, form: TIME_FORMS[option as keyof typeof TIME_FORMS] };
  }
  return expiry === undefined ? { given } : { given, expiry };
}

function parseExpiry(command: string, { time, form }: Expiry, nowMs: number): number {
  const amount = parseInteger(time);
  if (amount <= 0n) throw invalidExpiry(command);
  return toUnixMs(command, amount, form, nowMs);
}

function set(transaction: Transaction, [key, value, ...options]: Arguments): Reply {
  const { given, expiry } = parseOptions(options, SET_OPTIONS);
  const keptMs = given.has("keepttl") ? transaction.expiryOf(key) : NEVER;
  const expiresAtMs = expiry === undefined ? keptMs : parseExpiry("set", expiry, transaction.nowMs);
  const isAllowed = !given.has(transaction.find(key) === undefined ? "xx" : "nx");
  const reply = given.has("get") ? transaction.string(key) : isAllowed ? OK : null;
  if (isAllowed) transaction.setString(key, value, expiresAtMs);
  return reply;
}

function setWithExpiry(command: string, form: TimeForm): DataCommand {
  return onKey(4, "denyoom", (transaction, [key, time, value]) => {
    transaction.setString(key, value, parseExpiry(command, { time, form }, transaction.nowMs));
    return OK;
  });
}

function getEx(transaction: Transaction, [key, ...options]: Arguments): Reply {
  const { given, expiry } = parseOptions(options, GETEX_OPTIONS);
  const value = transaction.string(key);
  if (value === null) return null;
  if (expiry !== undefined) transaction.expireAt(key, parseExpiry("getex", expiry, transaction.nowMs));
  if (given.has("persist")) transaction.persist(key);
  return value;
}

function getDel(transaction: Transaction, [key]: Arguments): Reply {
  const value = transaction.string(key);
  transaction.remove(key);
  return value;
}

function mget(transaction: Transaction, keys: Arguments): Reply {
  return keys.map((key) => transaction.find(key)?.value).map((value) => (typeof value === "string" ? value : null));
}

function mset(transaction: Transaction, args: readonly Bytes[]): Reply {
  if (args.length % 2 !== 0) return wrongArity("mset");
  for (const [key, value] of pairsOf(args)) transaction.setString(key, value, NEVER);
  return OK;
}

function msetNx(transaction: Transaction, args: readonly Bytes[]): Reply {
  if (args.length % 2 !== 0) return wrongArity("msetnx");
  if (pairsOf(args).some(([key]) => transaction.find(key) !== undefined)) return 0;
  mset(transaction, args);
  return 1;
}

function increment(transaction: Transaction, key: Bytes, step: bigint): Reply {
  if (!fitsInt64(step)) throw new CommandError("ERR decrement would overflow");
  const sum = addIntegers(parseInteger(transaction.string(key) ?? "0"), step);
  transaction.setString(key, String(sum), transaction.expiryOf(key));
  return sum;
}

function incrementByFloat(transaction: Transaction, [key, step]: Arguments): Reply {
  const sum = addLongDoubles(parseLongDouble(transaction.string(key) ?? "0"), parseLongDouble(step));
  transaction.setString(key, sum, transaction.expiryOf(key));
  return sum;
}

export const STRING_COMMANDS: DataCommands = {
  get: onKey(2, "readonly", (transaction, [key]) => transaction.string(key)),
  strlen: onKey(2, "readonly", (transaction, [key]) => transaction.string(key)?.length ?? 0),
  mget: { arity: -2, keys: "all", flag: "readonly", run: mget },
  set: onKey(-3, "denyoom", set),
  setex: setWithExpiry("setex", TIME_FORMS.ex),
  psetex: setWithExpiry("psetex", TIME_FORMS.px),
  setnx: onKey(3, "denyoom", msetNx),
  getset: onKey(3, "denyoom", (transaction, [key, value]) => set(transaction, [key, value, "get"])),
  getex: onKey(-2, "write", getEx),
  getdel: onKey(2, "write", getDel),
  mset: { arity: -3, keys: "pairs", flag: "denyoom", run: mset },
  msetnx: { arity: -3, keys: "pairs", flag: "denyoom", run: msetNx },
  incr: onKey(2, "denyoom", (transaction, [key]) => increment(transaction, key, 1n)),
  decr: onKey(2, "denyoom", (transaction, [key]) => increment(transaction, key, -1n)),
  incrby: onKey(3, "denyoom", (transaction, [key, step]) => increment(transaction, key, parseInteger(step))),
  decrby: onKey(3, "denyoom", (transaction, [key, step]) => increment(transaction, key, -parseInteger(step))),
  incrbyfloat: onKey(3, "denyoom", incrementByFloat),
};
