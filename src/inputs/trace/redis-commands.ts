import type { TraceKind } from "./trace.js";

/** What a command does to one key. `value` is the key's whole new value, if the command gives it. */
export interface KeyAccess {
  readonly kind: TraceKind;
  readonly key: string | undefined;
  readonly value?: string | undefined;
}

/** Takes a command's arguments, without its name. */
type Accesses = (args: readonly string[]) => KeyAccess[];

const each = (kind: TraceKind, keys: readonly string[]): KeyAccess[] => keys.map((key) => ({ kind, key }));
/** The keys that follow their own count. */
const countedFrom = (args: readonly string[], at: number): string[] => args.slice(at + 1, at + 1 + Number(args[at]));

/** `STREAMS` is followed by the keys, and then by an id for each. */
function streamsOf(args: readonly string[]): string[] {
  const rest = args.slice(args.findIndex((arg) => arg.toLowerCase() === "streams") + 1);
  return rest.slice(0, rest.length >> 1);
}

export const firstKey =
  (kind: TraceKind): Accesses =>
  ([key]) => [{ kind, key }];

/** The commands of Redis 7 that act on keys. A script is absent, because MONITOR also prints the commands that it runs. */
const GROUPS: ReadonlyArray<[names: string, accesses: Accesses]> = [
  [
    `get getrange substr strlen getbit bitcount bitpos bitfield_ro dump type ttl pttl expiretime pexpiretime sort sort_ro
    hget hmget hgetall hexists hkeys hvals hlen hstrlen hrandfield hscan lindex llen lpos lrange
    scard sismember smismember smembers srandmember sscan xlen xpending xrange xrevrange
    zcard zcount zlexcount zscore zmscore zrandmember zrank zrevrank zscan
    zrange zrangebylex zrangebyscore zrevrange zrevrangebylex zrevrangebyscore
    geodist geohash geopos geosearch georadius georadius_ro georadiusbymember georadiusbymember_ro`,
    firstKey("read"),
  ],
  [
    `append setrange setbit bitfield incr incrby incrbyfloat decr decrby getex restore move pfadd geoadd
    expire expireat pexpire pexpireat persist hset hsetnx hmset hdel hincrby hincrbyfloat
    lpush lpushx rpush rpushx lpop rpop linsert lrem lset ltrim sadd srem spop
    zadd zincrby zrem zpopmin zpopmax zremrangebylex zremrangebyrank zremrangebyscore
    xadd xack xdel xtrim xclaim xautoclaim xsetid`,
    firstKey("write"),
  ],
  ["getdel", firstKey("delete")],
  ["set setnx getset", ([key, value]) => [{ kind: "write", key, value }]],
  ["setex psetex", ([key, , value]) => [{ kind: "write", key, value }]],
  ["mset msetnx", (args) => args.flatMap((key, at) => (at % 2 ? [] : { kind: "write", key, value: args[at + 1] }))],
  ["mget exists touch pfcount sdiff sinter sunion", (args) => each("read", args)],
  ["del unlink", (args) => each("delete", args)],
  ["lcs", (args) => each("read", args.slice(0, 2))],
  ["lmove blmove rpoplpush brpoplpush smove", (args) => each("write", args.slice(0, 2))],
  ["blpop brpop bzpopmin bzpopmax", (args) => each("write", args.slice(0, -1))],
  ["lmpop zmpop", (args) => each("write", countedFrom(args, 0))],
  ["blmpop bzmpop", (args) => each("write", countedFrom(args, 1))],
  ["sintercard zdiff zinter zintercard zunion", (args) => each("read", countedFrom(args, 0))],
  ["xread", (args) => each("read", streamsOf(args))],
  ["xreadgroup", (args) => each("write", streamsOf(args))],
  ["rename renamenx", (args) => [...each("delete", args.slice(0, 1)), { kind: "write", key: args[1] }]],
  ["copy", (args) => [...each("read", args.slice(0, 1)), { kind: "write", key: args[1] }]],
  ["bitop", ([, key, ...sources]) => [...each("read", sources), { kind: "write", key }]],
  ["sdiffstore sinterstore sunionstore pfmerge", ([key, ...rest]) => [...each("read", rest), { kind: "write", key }]],
  ["zrangestore geosearchstore", (args) => [...each("read", args.slice(1, 2)), { kind: "write", key: args[0] }]],
  [
    "zdiffstore zinterstore zunionstore",
    (args) => [...each("read", countedFrom(args, 1)), { kind: "write", key: args[0] }],
  ],
];

/** By lower-case name. */
export const REDIS_COMMANDS: ReadonlyMap<string, Accesses> = new Map(
  GROUPS.flatMap(([names, accesses]) => names.split(/\s+/).map((name) => [name, accesses])),
);
