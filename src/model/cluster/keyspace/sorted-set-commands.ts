import { type Arguments, type DataCommand, type DataCommands, onKey } from "./command.js";
import { pairsOf } from "./encoding.js";
import { parseInteger } from "./integers.js";
import { type Bytes, CommandError, type Reply, ScoredReply, SYNTAX_ERROR } from "./reply.js";
import { parseDouble, parseScore, scoreReply } from "./scores.js";
import type { SortedSet } from "./sorted-set.js";
import type { Transaction } from "./transaction.js";

const ADD_OPTIONS = ["nx", "xx", "gt", "lt", "ch", "incr"];

/** Picks the ranks from `start` up to, but not including, `end`. */
type Range = (set: SortedSet) => [start: number, end: number];

function add(transaction: Transaction, key: Bytes, words: readonly Bytes[], options: string[] = []): Reply {
  const optionCount = words.findIndex((word) => !ADD_OPTIONS.includes(word.toLowerCase()));
  if (optionCount < 0 || (words.length - optionCount) % 2 !== 0) throw new CommandError(SYNTAX_ERROR.text);
  const given = new Set([...options, ...words.slice(0, optionCount).map((word) => word.toLowerCase())]);
  const pairs = pairsOf(words.slice(optionCount));
  if (given.has("nx") && given.has("xx"))
    throw new CommandError("ERR XX and NX options at the same time are not compatible");
  if (["nx", "gt", "lt"].filter((option) => given.has(option)).length > 1)
    throw new CommandError("ERR GT, LT, and/or NX options at the same time are not compatible");
  if (given.has("incr") && pairs.length > 1)
    throw new CommandError("ERR INCR option supports a single increment-element pair");
  const entries = pairs.map(([word, member]) => [member, parseScore(word)] as const);
  const set = transaction.sortedSet(key);
  const scores = new Map<Bytes, number>();
  let counted = 0;
  let incremented: Reply = null;
  for (const [member, amount] of entries) {
    const old = scores.get(member) ?? set.scoreOf(member);
    if (given.has(old === undefined ? "xx" : "nx")) continue;
    const score = given.has("incr") ? (old ?? 0) + amount : amount;
    if (Number.isNaN(score)) throw new CommandError("ERR resulting score is not a number (NaN)");
    if (old !== undefined && ((given.has("gt") && score <= old) || (given.has("lt") && score >= old))) continue;
    incremented = scoreReply(score);
    if (score === old) continue;
    if (old === undefined || given.has("ch")) counted++;
    scores.set(member, score);
  }
  transaction.setScores(
    key,
    [...scores].map(([member, score]) => [member, String(score)]),
  );
  return given.has("incr") ? incremented : counted;
}

function remove(transaction: Transaction, key: Bytes, members: readonly Bytes[]): number {
  const set = transaction.sortedSet(key);
  const removals = [...new Set(members)].filter((member) => set.has(member)).map((member) => [member, null] as const);
  transaction.setScores(key, removals);
  return removals.length;
}

/** A bound that starts with `(` is left out of the range. */
function parseScoreRange(min: Bytes, max: Bytes): Range {
  const rankOf = (word: Bytes, isUpper: boolean): ((set: SortedSet) => number) => {
    const isOpen = word.startsWith("(");
    const bound = parseDouble(word.slice(Number(isOpen)) || "0", "ERR min or max is not a float");
    return (set) => set.firstRankWhere(({ score }) => (isOpen === isUpper ? score >= bound : score > bound));
  };
  const [start, end] = [rankOf(min, false), rankOf(max, true)];
  return (set) => [start(set), Math.max(start(set), end(set))];
}

/** Both are included, and a negative one counts from the end. */
function parseRankRange(first: Bytes, last: Bytes, isReversed: boolean): Range {
  const [from, to] = [Number(parseInteger(first)), Number(parseInteger(last))];
  return ({ size }) => {
    const start = Math.min(size, Math.max(0, from < 0 ? size + from : from));
    const end = Math.max(start, Math.min(size, (to < 0 ? size + to : to) + 1));
    return isReversed ? [size - end, size - start] : [start, end];
  };
}

/** `fixed` are the options that the command's name implies. `ZRANGE` has none, and takes them as words. */
function ranger(fixed?: readonly string[]): DataCommand {
  const run = (transaction: Transaction, [key, first, last, ...words]: Arguments): Reply => {
    const given = new Set(fixed);
    let [offset, count] = [0, -1];
    for (let index = 0; index < words.length; index++) {
      const option = (words[index] as Bytes).toLowerCase();
      const isChoice = fixed === undefined && ["rev", "byscore"].includes(option) && !given.has(option);
      if (option === "limit" && index + 2 < words.length) {
        offset = Number(parseInteger(words[++index] as Bytes));
        count = Number(parseInteger(words[++index] as Bytes));
      } else if (option === "withscores" || isChoice) given.add(option);
      else throw new CommandError(SYNTAX_ERROR.text);
    }
    const isReversed = given.has("rev");
    if (!given.has("byscore")) {
      if (count !== -1)
        throw new CommandError("ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX");
      offset = 0;
    }
    const range = given.has("byscore")
      ? parseScoreRange(isReversed ? last : first, isReversed ? first : last)
      : parseRankRange(first, last, isReversed);
    const set = transaction.sortedSet(key);
    const [start, end] = range(set);
    const length = offset < 0 ? 0 : Math.max(0, Math.min(end - start - offset, count < 0 ? set.size : count));
    const from = isReversed ? end - offset - length : start + offset;
    const entries = set.slice(from, from + length);
    if (isReversed) entries.reverse();
    if (!given.has("withscores")) return entries.map(({ member }) => member);
    return new ScoredReply(entries.map(({ member, score }) => [member, scoreReply(score)]));
  };
  return { ...onKey(-4, "readonly", run), listsContents: true };
}

function count(transaction: Transaction, [key, min, max]: Arguments): Reply {
  const [start, end] = parseScoreRange(min, max)(transaction.sortedSet(key));
  return end - start;
}

function remover(parseRange: (first: Bytes, last: Bytes) => Range): DataCommand {
  return onKey(4, "write", (transaction, [key, first, last]) => {
    const range = parseRange(first, last);
    const set = transaction.sortedSet(key);
    const members = set.slice(...range(set)).map(({ member }) => member);
    return remove(transaction, key, members);
  });
}

function ofMember(read: (set: SortedSet, member: Bytes) => Reply): DataCommand {
  return onKey(3, "readonly", (transaction, [key, member]) =>
    transaction.sortedSet(key).has(member) ? read(transaction.sortedSet(key), member) : null,
  );
}

export const SORTED_SET_COMMANDS: DataCommands = {
  zadd: onKey(-4, "denyoom", (transaction, [key, ...words]) => add(transaction, key, words)),
  zincrby: onKey(4, "denyoom", (transaction, [key, ...words]) => add(transaction, key, words, ["incr"])),
  zrem: onKey(-3, "write", (transaction, [key, ...members]) => remove(transaction, key, members)),
  zremrangebyscore: remover(parseScoreRange),
  zremrangebyrank: remover((first, last) => parseRankRange(first, last, false)),
  zcard: onKey(2, "readonly", (transaction, [key]) => transaction.sortedSet(key).size),
  zcount: onKey(4, "readonly", count),
  zscore: ofMember((set, member) => scoreReply(set.scoreOf(member) as number)),
  zrank: ofMember((set, member) => set.rankOf(member) as number),
  zrevrank: ofMember((set, member) => set.size - 1 - (set.rankOf(member) as number)),
  zrange: ranger(),
  zrevrange: ranger(["rev"]),
  zrangebyscore: ranger(["byscore"]),
  zrevrangebyscore: ranger(["byscore", "rev"]),
};
