import { unpackCommandReply } from "../../model/cluster/keyspace/encoding.js";
import { isError, type Reply } from "../../model/cluster/keyspace/reply.js";
import { monotonicMs } from "../../runtime/clock.js";
import type { CommandReply, LogPosition } from "../../wire/generated/codec.js";
import type { BatchSender } from "./batch-sender.js";

/** A longer wait is made of several requests, so that none outlasts the emulated client's timeout. */
const REQUEST_MS_MAX = 500;
const TERMS_KEPT = 16;
/** Stands for the writes of terms that are no longer kept. No log holds it. */
const FORGOTTEN: LogPosition = { server: 0, term: 0, index: 1, safeIndex: 0 };

/** The writes of one connection that its next `WAIT` is about. */
export class UnconfirmedWrites {
  /** By shard, the last write of each term, oldest first. */
  private readonly byShard = new Map<number, LogPosition[]>();

  constructor(private readonly sender: BatchSender) {}

  add(shard: number, position: LogPosition): void {
    const known = this.byShard.get(shard) ?? [];
    const same = known.findIndex(({ term }) => term === position.term);
    if (same < 0) known.push(position);
    else if (position.index > (known[same] as LogPosition).index) known[same] = position;
    if (known.length > TERMS_KEPT) known.splice(0, 2, FORGOTTEN);
    this.byShard.set(shard, known);
  }

  /** Resolves to the fewest backups that hold them in any one replica set. Every earlier write must have ended. */
  async waitFor(replicas: number, untilWallMs: number): Promise<Reply> {
    const shards = this.byShard.size > 0 ? [...this.byShard.keys()] : this.sender.shards;
    const counts = await Promise.all(shards.map((shard) => this.waitIn(shard, replicas, untilWallMs)));
    return counts.find(isError) ?? Math.min(...(counts as number[]));
  }

  private async waitIn(shard: number, replicas: number, untilWallMs: number): Promise<Reply> {
    const { sender } = this;
    const { dispatcher, settings } = sender.parts;
    const writes = this.byShard.get(shard) ?? [];
    const requestMsMax = Math.min(REQUEST_MS_MAX, (settings.clients.writeTimeoutMs ?? Number.POSITIVE_INFINITY) / 2);
    for (;;) {
      const timeoutMs = Math.max(0, Math.min(requestMsMax, (untilWallMs - monotonicMs()) / dispatcher.slowdown));
      const result = await sender.send({ shard, commands: [], wait: { writes, replicas, timeoutMs } });
      if (isError(result)) return result;
      const count = unpackCommandReply(result.reply as CommandReply);
      const isAbandoned = sender.link.isClosed || sender.link.hasInputEnded;
      if (count !== null && Number(count) < replicas && timeoutMs === requestMsMax && !isAbandoned) continue;
      // The last write stays, since a second `WAIT` is about it too.
      writes.splice(0, writes.length - 1);
      return Number(count);
    }
  }
}
