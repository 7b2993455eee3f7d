import { Random } from "../../../src/model/actor/random.js";

/** Far enough ahead that no key expires during a test, and absolute, so that both servers report the same time. */
const FUTURE_S = 4_000_000_000;

/** Seeded commands, right and wrong, on a few keys. No reply depends on the moment at which its command runs. */
export function randomCommands(seed, count, otherMakers = []) {
  const random = new Random(seed);
  const below = (limit) => Math.floor(random.fraction() * limit);
  const pick = (...choices) => choices[below(choices.length)];
  const some = (max, make) => Array.from({ length: below(max + 1) }, make).flat();
  const rarely = (...words) => (below(12) === 0 ? [pick(...words)] : []);
  const key = () => pick("a", "b", "c", "ab", "\xff\x00", "[a]");
  const field = () => pick("f", "g", "h", "", "\r\n");
  const odd = () => pick("", "x", "01", "+1", "-0", " 1", "1.5", "9223372036854775808");
  const integer = () =>
    below(8) === 0 ? odd() : pick("0", "1", "-3", "70", "9223372036854775807", "-9223372036854775808");
  // Only x86-64 has the long double that the gateway copies. Elsewhere, only exact sums are the same.
  const inexact = process.arch === "x64" ? ["0.1", "-7.3e-5", "1e25", "3.14159265358979323846"] : [];
  const float = () => pick("0.5", "-2.25", "5e2", ".5", "1.", "inf", "nan", "1e", "", ...inexact);
  const value = () => pick(integer, integer, float, () => "\x00\xfe text")();
  const atS = () => String(FUTURE_S + below(3));
  const atMs = () => String(FUTURE_S * 1000 + 500 * below(5));
  const badTime = () => pick("0", "-1", "x", "9223372036854775807");
  const timeOption = () => pick(["EXAT", atS()], ["pxat", atMs()], ["EX", badTime()], ["PX", badTime()]);
  const conditions = () => [...some(2, () => pick("NX", "xx", "GT", "LT")), ...rarely("SOON")];
  const pattern = () => pick("*", "a*", "?", "[a-b]", "[^a]*", "*b", "\\[a\\]", "[c-a]?", "[a", "**?*");
  const zkey = () => pick("z", "z", "z", "z", key());
  const score = () =>
    pick("0", "1", "1", "-3", "0.1", "2.5e-7", "1.23456789E8", "1e17", "-inf", "+inf", pick("nan", "x", "1e999"));
  const bound = () => pick("", "", "(") + score();
  const rank = () => pick("0", "1", "-1", "-2", "9", "-9", pick("2", "x"));
  const rangeOptions = () => some(2, () => pick("WITHSCORES", "withscores", ["LIMIT", rank(), rank()]));
  const makers = [
    ...otherMakers.map((make) => () => make(pick)),
    () => ["ZADD", zkey(), score(), field(), ...some(3, () => [score(), field()])],
    () => [
      "ZADD",
      zkey(),
      ...some(2, () => pick("NX", "xx", "GT", "LT", "CH", "INCR")),
      score(),
      field(),
      ...some(1, () => [score(), field()]),
    ],
    () => pick(["ZINCRBY", zkey(), score(), field()], ["ZREM", zkey(), field(), ...some(1, field)], ["ZCARD", zkey()]),
    () =>
      pick(
        [pick("ZSCORE", "ZRANK", "ZREVRANK"), zkey(), field()],
        [pick("ZCOUNT", "ZREMRANGEBYSCORE"), zkey(), bound(), bound()],
        ["ZREMRANGEBYRANK", zkey(), pick("0", "1", "-2"), pick("0", "-3", "x")],
      ),
    () => [pick("ZRANGE", "ZREVRANGE"), zkey(), rank(), rank(), ...rangeOptions(), ...rarely("REV")],
    () => [pick("ZRANGEBYSCORE", "ZREVRANGEBYSCORE"), zkey(), bound(), bound(), ...rangeOptions()],
    () => ["ZRANGE", zkey(), bound(), bound(), "BYSCORE", ...some(1, () => "REV"), ...rangeOptions()],
    () => pick(["WATCH", key()], ["WATCH", key(), key()], ["UNWATCH"]),
    () => ["SET", key(), value()],
    () => [
      "SET",
      key(),
      value(),
      ...some(3, () => pick("NX", "XX", "get", "KEEPTTL", timeOption())),
      ...rarely("EX", "PERSIST"),
    ],
    () => [pick("GET", "GETDEL", "STRLEN", "TYPE", "PERSIST", "INCR", "DECR"), key()],
    () => [pick("EXPIRETIME", "PEXPIRETIME"), key()],
    () => [pick("SETNX", "GETSET"), key(), value()],
    () => [pick("SETEX", "PSETEX"), key(), badTime(), value()],
    () => ["GETEX", key(), ...some(2, () => pick("PERSIST", timeOption())), ...rarely("NX")],
    () => [...pick(["EXPIREAT", key(), atS()], ["PEXPIREAT", key(), atMs()]), ...conditions()],
    () => [pick("EXPIRE", "PEXPIRE"), key(), badTime(), ...conditions()],
    () => [pick("INCRBY", "DECRBY"), key(), integer()],
    () => ["INCRBYFLOAT", key(), float()],
    () => [pick("MGET", "EXISTS", "DEL", "UNLINK"), key(), ...some(2, key)],
    () => [pick("MSET", "MSETNX"), key(), value(), ...some(2, () => [key(), value()])],
    () => [pick("HSET", "HSET", "HMSET"), key(), field(), value(), ...some(2, () => [field(), value()])],
    () => ["HSETNX", key(), field(), value()],
    () => [pick("HGET", "HEXISTS", "HSTRLEN"), key(), field()],
    () => [pick("HDEL", "HMGET"), key(), field(), ...some(3, field)],
    () => [pick("HGETALL", "HKEYS", "HVALS", "HLEN"), key()],
    () => pick(["HINCRBY", key(), field(), integer()], ["HINCRBYFLOAT", key(), field(), float()]),
    () => ["HSCAN", key(), pick("0", "0", "x"), ...pick([], ["MATCH", "[fg]"], ["COUNT", "0"], ["TYPE", "hash"])],
    () => pick(["PING"], ["ECHO", value()]),
    () => pick(["DBSIZE"], ["DBSIZE"], ["KEYS", pattern()], ["KEYS", pattern()], ["FLUSHDB", ...rarely("async", "x")]),
  ];
  const one = () => {
    const words = pick(...makers)();
    // A missing last word is an error of arity or of syntax, or simply another command.
    return below(25) === 0 && words.length > 1 ? words.slice(0, -1) : words;
  };
  // A relative expiry is read back in whole seconds and then removed, all in one transaction.
  const relativeExpiry = (name) => [
    ["PERSIST", name],
    pick(
      ["SET", name, value(), ...pick(["EX", "90"], ["PX", "70000"]), ...some(1, () => pick("NX", "XX"))],
      pick(["SETEX", name, "50", value()], ["PSETEX", name, "40000", value()]),
      [...pick(["EXPIRE", name, "30"], ["PEXPIRE", name, "20000"]), ...conditions()],
      ["GETEX", name, ...pick(["EX", "60"], ["PX", "80000"])],
    ),
    pick(["INCR", name], ["HSET", name, field(), value()], ["SET", name, value(), ...some(1, () => "KEEPTTL")]),
    ["TTL", name],
    ["PERSIST", name],
  ];
  const commands = [];
  while (commands.length < count) {
    if (below(20) === 0) commands.push(["MULTI"], ...relativeExpiry(key()), ["EXEC"]);
    else if (below(10) > 0) commands.push(one());
    else {
      // The order of the keys in a reply to KEYS is not defined, and is sorted only outside transactions.
      const queued = Array.from({ length: below(6) }, one).filter(([name]) => !["KEYS", "WAIT"].includes(name));
      commands.push(
        ["MULTI"],
        ...queued,
        ...rarely(["MULTI"]),
        [pick("EXEC", "EXEC", "EXEC", "DISCARD")],
        ...rarely(["EXEC"], ["DISCARD"]),
      );
    }
  }
  return commands;
}
