import type { Dispatcher, KeyResponse } from "./dispatcher.js";
import { KeyLocks } from "./key-locks.js";
import { MGET_BYTES_MAX } from "./limits.js";
import type { MemoryTracker } from "./memory-tracker.js";
import { type Bytes, ErrorReply, OK, type Reply } from "./reply.js";

const OUT_OF_MEMORY = new ErrorReply("OOM command not allowed when used memory > 'maxmemory'.");
const REPLY_TOO_LARGE = new ErrorReply(`ERR the values come to more than ${MGET_BYTES_MAX} bytes. Ask for fewer keys.`);

const isError = (reply: unknown): reply is ErrorReply => reply instanceof ErrorReply;

/** The cluster's keys, as one connection sees them. Each call sees the effects of the calls before it. */
export class Keyspace {
  private readonly locks = new KeyLocks();

  constructor(
    private readonly dispatcher: Pick<Dispatcher, "perform">,
    private readonly memory: MemoryTracker,
    private readonly affinity: number,
  ) {}

  get(key: Bytes): Promise<KeyResponse> {
    return this.locks.withLock(key, "read", () => this.read(key));
  }

  async getAll(keys: readonly Bytes[]): Promise<Reply> {
    let totalBytes = 0;
    const withinLimit = (response: KeyResponse): KeyResponse => {
      if (typeof response === "string") totalBytes += response.length;
      return totalBytes > MGET_BYTES_MAX ? REPLY_TOO_LARGE : response;
    };
    const responses = await Promise.all(keys.map((key) => this.get(key).then(withinLimit)));
    return responses.find(isError) ?? responses;
  }

  countExisting(keys: readonly Bytes[]): Promise<Reply> {
    return total(keys.map((key) => this.get(key).then(presenceOf)));
  }

  /** Memory is reserved before the lock is taken, so that reads pipelined after this write are counted at the new size. */
  async set(key: Bytes, value: Bytes): Promise<Reply> {
    if (!this.memory.reserve(key, value.length)) return OUT_OF_MEMORY;
    return (await this.locks.withLock(key, "write", () => this.write(key, value))) ?? OK;
  }

  deleteAll(keys: readonly Bytes[]): Promise<Reply> {
    return total(keys.map((key) => this.locks.withLock(key, "write", () => this.delete(key))));
  }

  /** A write does not return the old value, so the key is read first to learn whether it existed. */
  private async delete(key: Bytes): Promise<number | ErrorReply> {
    const found = presenceOf(await this.read(key));
    if (isError(found)) return found;
    // The read may be stale, so the tombstone is skipped only if the key was never written.
    if (found === 0 && this.memory.valueBytesOf(key) === undefined) return 0;
    if (!this.memory.reserve(key, 0)) return OUT_OF_MEMORY;
    return (await this.write(key, undefined)) ?? found;
  }

  private read(key: Bytes): Promise<KeyResponse> {
    return this.dispatcher.perform(this.affinity, { kind: "read", key, sizeBytes: this.memory.valueBytesOf(key) ?? 0 });
  }

  /** The caller must have reserved memory for the value. Resolves to undefined if the cluster acknowledges the write. */
  private async write(key: Bytes, value: Bytes | undefined): Promise<ErrorReply | undefined> {
    const kind = value === undefined ? "delete" : "update";
    const response = await this.dispatcher.perform(this.affinity, { kind, key, value, sizeBytes: value?.length ?? 0 });
    this.memory.settle(key, !isError(response));
    return isError(response) ? response : undefined;
  }
}

function presenceOf(response: KeyResponse): number | ErrorReply {
  return isError(response) ? response : Number(response !== null);
}

async function total(parts: ReadonlyArray<Promise<number | ErrorReply>>): Promise<Reply> {
  const counts = await Promise.all(parts);
  return counts.find(isError) ?? counts.filter((count) => count === 1).length;
}
