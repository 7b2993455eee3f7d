import { commandOf, distinctKeysOf, isWrite, keysOf } from "../../model/cluster/keyspace/commands.js";
import { unpackCommandReply, type Words } from "../../model/cluster/keyspace/encoding.js";
import { BATCH_BYTES_MAX } from "../../model/cluster/keyspace/limits.js";
import { type Bytes, ErrorReply, isError, OK, type Reply } from "../../model/cluster/keyspace/reply.js";
import { CURSORS, isCursor } from "../../model/cluster/keyspace/scan.js";
import { shardOfKey } from "../../model/cluster/placement/hash-slots.js";
import { monotonicMs } from "../../runtime/clock.js";
import type { CommandReply } from "../../wire/generated/codec.js";
import type { Backend, Call, Watch } from "./backend.js";
import type { BatchSender } from "./batch-sender.js";
import { KeyLocks } from "./key-locks.js";
import { MGET_BYTES_MAX, MGET_TOO_LARGE } from "./limits.js";
import { batchBytesOf, sizeOfWords } from "./reply-sizes.js";
import { UnconfirmedWrites } from "./unconfirmed-writes.js";

const CROSS_SHARD = new ErrorReply(
  "CROSSSLOT the keys are in different replica sets, which cannot change together. Give them one {hash tag}.",
);
const WHOLE_KEYSPACE = new ErrorReply(
  "CROSSSLOT a command on every key cannot be part of a transaction, since the cluster has several replica sets",
);
const TOO_LARGE = new ErrorReply(`ERR an atomic command or a transaction may have at most ${BATCH_BYTES_MAX} bytes`);

type Replies = Reply[] | null | ErrorReply;

/** Sends commands to the replica sets that hold their keys. What goes to one replica set in one batch is atomic. */
export class ReplicaSetBackend implements Backend {
  private readonly locks = new KeyLocks();
  private readonly unconfirmed: UnconfirmedWrites;

  constructor(private readonly sender: BatchSender) {
    this.unconfirmed = new UnconfirmedWrites(sender);
  }

  run(command: Words, call: Call): Promise<Reply> {
    return this.inTurn([command], () => {
      const { keys } = commandOf(command);
      if (keys === "all") return this.runInParts(command, call);
      if (keys === undefined)
        return command[0] === "scan" ? this.scan(command, call) : this.runEverywhere(command, call);
      const shard = this.onlyShardOf([command]);
      return isError(shard) ? Promise.resolve(shard) : this.sendOne(shard, command, call);
    });
  }

  async runAtomically(call: Call, watches: readonly Watch[]): Promise<Replies> {
    const withWatches = [...call.commands, ...watches.map(({ keys }): Words => ["watch", ...keys])];
    const shard = this.onlyShardOf(withWatches);
    if (isError(shard)) return shard;
    return this.inTurn(withWatches, async () => {
      const watched: Bytes[] = [];
      for (const watch of watches) {
        const tokens = await watch.tokens;
        // A `WATCH` that failed guards nothing, so the transaction must not run.
        if (!Array.isArray(tokens)) return null;
        watched.push(...watch.keys.flatMap((key, index) => [key, tokens[index] as Bytes]));
      }
      return this.send(shard, call.commands, call, watched);
    });
  }

  waitForReplicas(replicas: number, timeoutWallMs: number): Promise<Reply> {
    return this.locks.withEveryKey(() => this.unconfirmed.waitFor(replicas, monotonicMs() + timeoutWallMs));
  }

  private inTurn<Value>(commands: readonly Words[], work: () => Promise<Value>): Promise<Value> {
    if (commands.some((words) => commandOf(words).keys === undefined)) return this.locks.withEveryKey(work);
    return this.locks.withKeys(distinctKeysOf(commands), commands.some(isWrite) ? "write" : "read", work);
  }

  private onlyShardOf(commands: readonly Words[]): number | ErrorReply {
    const { shards } = this.sender;
    if (shards.length === 1) return shards[0] as number;
    if (commands.some((words) => commandOf(words).keys === undefined)) return WHOLE_KEYSPACE;
    const [shard = 0, ...others] = new Set(commands.flatMap(keysOf).map((key) => this.shardOf(key)));
    return others.length === 0 ? shard : CROSS_SHARD;
  }

  /** `MGET`, `EXISTS`, `DEL` and `WATCH` take any keys. They are split by replica set, and again if they are too large. */
  private async runInParts([name, ...keys]: Words, call: Call): Promise<Reply> {
    const parts: Array<{ readonly shard: number; readonly keys: Bytes[]; readonly places: number[]; bytes: number }> =
      [];
    const openParts = new Map<number, (typeof parts)[number]>();
    for (const [place, key] of keys.entries()) {
      const shard = this.shardOf(key);
      const bytes = batchBytesOf([[name, key]]) + (name === "mget" ? this.sender.parts.sizes.largestValueOf(key) : 0);
      let part = openParts.get(shard);
      if (part === undefined || part.bytes + bytes > BATCH_BYTES_MAX) {
        part = { shard, keys: [], places: [], bytes: 0 };
        openParts.set(shard, part);
        parts.push(part);
      }
      part.keys.push(key);
      part.places.push(place);
      part.bytes += bytes;
    }
    const values: Reply[] = keys.map(() => null);
    let valueBytes = 0;
    const runPart = async ({ shard, keys: own, places }: (typeof parts)[number]): Promise<Reply> => {
      const reply = await this.sendOne(shard, [name, ...own], call);
      if (!Array.isArray(reply)) return reply;
      for (const value of reply) if (typeof value === "string") valueBytes += value.length;
      if (valueBytes > MGET_BYTES_MAX) return MGET_TOO_LARGE;
      for (const [index, place] of places.entries()) values[place] = reply[index] as Reply;
      return null;
    };
    const replies = await Promise.all(parts.map(runPart));
    return replies.find(isError) ?? (name === "mget" || name === "watch" ? values : sumOf(replies));
  }

  /** `DBSIZE`, `KEYS` and `FLUSHDB`. */
  private async runEverywhere(command: Words, call: Call): Promise<Reply> {
    const replies = await Promise.all(this.sender.shards.map((shard) => this.sendOne(shard, command, call)));
    if (isWrite(command)) return replies.find(isError) ?? OK;
    return replies.find(isError) ?? (Array.isArray(replies[0]) ? replies.flat() : sumOf(replies));
  }

  /** The replica sets are scanned in turn. A cursor holds a replica set's place in that order above that replica set's own cursor. */
  private async scan(command: Words, call: Call): Promise<Reply> {
    const [name, cursor = "", ...options] = command;
    const { shards } = this.sender;
    const place = Math.floor(Number(cursor) / CURSORS);
    const shard = shards[place];
    if (!isCursor(cursor) || shard === undefined) return this.sendOne(shards[0] as number, command, call);
    const reply = await this.sendOne(shard, [name, String(Number(cursor) % CURSORS), ...options], call);
    if (!Array.isArray(reply)) return reply;
    const [own, keys = []] = reply;
    const next = own === "0" ? ((place + 1) % shards.length) * CURSORS : place * CURSORS + Number(own);
    return [String(next), keys];
  }

  private async sendOne(shard: number, command: Words, call: Call): Promise<Reply> {
    const replies = await this.send(shard, [command], call);
    return Array.isArray(replies) ? (replies[0] as Reply) : replies;
  }

  private async send(shard: number, commands: readonly Words[], call: Call, watched: Bytes[] = []): Promise<Replies> {
    if (batchBytesOf(commands) + sizeOfWords(watched) > BATCH_BYTES_MAX) return TOO_LARGE;
    const result = await this.sender.send({ shard, commands, watched, readsReplicas: call.readsReplicas });
    if (isError(result)) return result;
    const { position, reply } = result;
    if (position !== null) {
      this.unconfirmed.add(shard, position);
      call.logged.push({ shard, position });
    }
    return unpackCommandReply(reply as CommandReply) as Replies;
  }

  private shardOf(key: Bytes): number {
    return shardOfKey(key, this.sender.parts.settings.replication.shards);
  }
}

function sumOf(counts: readonly Reply[]): number {
  return counts.reduce<number>((sum, count) => sum + Number(count), 0);
}
