import type { Words } from "../../model/cluster/keyspace/encoding.js";
import { type Bytes, ErrorReply, isError, OK, OUT_OF_MEMORY, type Reply } from "../../model/cluster/keyspace/reply.js";
import type { Backend } from "./backend.js";
import type { Dispatcher } from "./dispatcher.js";
import { KeyLocks } from "./key-locks.js";
import { MGET_BYTES_MAX, MGET_TOO_LARGE } from "./limits.js";
import type { MemoryTracker } from "./memory-tracker.js";

type KeyResponse = Bytes | null | ErrorReply;

/** For a cluster that can only read or overwrite one key at a time. It refuses the commands that need more. */
export class RegisterBackend implements Backend {
  private readonly locks = new KeyLocks();

  /** `whyNotAtomic` ends the sentence of each refusal. */
  constructor(
    private readonly dispatcher: Pick<Dispatcher, "perform">,
    private readonly memory: MemoryTracker,
    private readonly affinity: number,
    private readonly whyNotAtomic: string,
  ) {}

  async run([name, ...args]: Words): Promise<Reply> {
    const [key = "", value = "", ...options] = args;
    switch (name) {
      case "get":
        return this.get(key);
      case "mget":
        return this.getAll(args);
      case "exists":
        return total(args.map((one) => this.get(one).then(presenceOf)));
      case "del":
      case "unlink":
        return total(args.map((one) => this.locks.withKeys([one], "write", () => this.delete(one))));
      case "set":
        // No key has an expiry here, so KEEPTTL changes nothing.
        return options.every((word) => /^keepttl$/i.test(word))
          ? this.set(key, value)
          : this.refuse("SET with options");
      default:
        return this.refuse(name.toUpperCase());
    }
  }

  async runAtomically(): Promise<ErrorReply> {
    return this.refuse("a transaction");
  }

  async waitForReplicas(): Promise<ErrorReply> {
    return this.refuse("WAIT");
  }

  private refuse(what: string): ErrorReply {
    return new ErrorReply(`ERR ${what} is not available in this scenario: ${this.whyNotAtomic}`);
  }

  private get(key: Bytes): Promise<KeyResponse> {
    return this.locks.withKeys([key], "read", () => this.read(key));
  }

  private async getAll(keys: readonly Bytes[]): Promise<Reply> {
    let totalBytes = 0;
    const withinLimit = (response: KeyResponse): KeyResponse => {
      if (typeof response === "string") totalBytes += response.length;
      return totalBytes > MGET_BYTES_MAX ? MGET_TOO_LARGE : response;
    };
    const responses = await Promise.all(keys.map((key) => this.get(key).then(withinLimit)));
    return responses.find(isError) ?? responses;
  }

  /** Memory is reserved before the lock is taken, so that reads pipelined after this write are counted at the new size. */
  private async set(key: Bytes, value: Bytes): Promise<Reply> {
    if (!this.memory.reserve(key, value.length)) return OUT_OF_MEMORY;
    return (await this.locks.withKeys([key], "write", () => this.write(key, value))) ?? OK;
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

  private async read(key: Bytes): Promise<KeyResponse> {
    const sizeBytes = this.memory.valueBytesOf(key) ?? 0;
    const response = await this.dispatcher.perform(this.affinity, { kind: "read", key, sizeBytes });
    return response === null || isError(response) ? response : response.toString("latin1");
  }

  /** The caller must have reserved memory for the value. Resolves to undefined if the cluster acknowledges the write. */
  private async write(key: Bytes, value: Bytes | undefined): Promise<ErrorReply | undefined> {
    const kind = value === undefined ? "delete" : "update";
    const content = Buffer.from(value ?? "", "latin1");
    const response = await this.dispatcher.perform(this.affinity, { kind, key, content, sizeBytes: content.length });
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
