import type { Answer, Dispatcher } from "./dispatcher.js";
import { KeyTurns } from "./key-turns.js";
import { MGET_BYTES_MAX } from "./limits.js";
import type { Quota } from "./quota.js";
import { type Bytes, OK, Refusal, type Reply } from "./reply.js";

const OUT_OF_MEMORY = new Refusal("OOM command not allowed when used memory > 'maxmemory'.");
const REPLY_TOO_LARGE = new Refusal(`ERR the values come to more than ${MGET_BYTES_MAX} bytes. Ask for fewer keys.`);

const isRefusal = (reply: unknown): reply is Refusal => reply instanceof Refusal;

/** The cluster's keys, as one connection sees them. Each call sees the effects of the calls before it. */
export class Keyspace {
  private readonly turns = new KeyTurns();

  constructor(
    private readonly dispatcher: Pick<Dispatcher, "perform">,
    private readonly quota: Quota,
    private readonly affinity: number,
  ) {}

  get(key: Bytes): Promise<Answer> {
    return this.turns.take(key, "read", () => this.read(key));
  }

  async getAll(keys: readonly Bytes[]): Promise<Reply> {
    let totalBytes = 0;
    const withinLimit = (answer: Answer): Answer => {
      if (typeof answer === "string") totalBytes += answer.length;
      return totalBytes > MGET_BYTES_MAX ? REPLY_TOO_LARGE : answer;
    };
    const answers = await Promise.all(keys.map((key) => this.get(key).then(withinLimit)));
    return answers.find(isRefusal) ?? answers;
  }

  countExisting(keys: readonly Bytes[]): Promise<Reply> {
    return total(keys.map((key) => this.get(key).then(presenceOf)));
  }

  /** Room is taken at once, so that reads which are pipelined behind it are weighed at the new size. */
  async set(key: Bytes, value: Bytes): Promise<Reply> {
    if (!this.quota.reserve(key, value.length)) return OUT_OF_MEMORY;
    return (await this.turns.take(key, "write", () => this.write(key, value))) ?? OK;
  }

  deleteAll(keys: readonly Bytes[]): Promise<Reply> {
    return total(keys.map((key) => this.turns.take(key, "write", () => this.delete(key))));
  }

  /** The cluster's writes are blind, so it takes a read to say whether there was a value. */
  private async delete(key: Bytes): Promise<number | Refusal> {
    const found = presenceOf(await this.read(key));
    if (isRefusal(found)) return found;
    // A read may be stale, so only a key that was never written can do without a tombstone.
    if (found === 0 && this.quota.valueBytesOf(key) === undefined) return 0;
    if (!this.quota.reserve(key, 0)) return OUT_OF_MEMORY;
    return (await this.write(key, undefined)) ?? found;
  }

  private read(key: Bytes): Promise<Answer> {
    return this.dispatcher.perform(this.affinity, { kind: "read", key, sizeBytes: this.quota.valueBytesOf(key) ?? 0 });
  }

  /** Its room has been reserved. Undefined once the cluster has acknowledged it. */
  private async write(key: Bytes, value: Bytes | undefined): Promise<Refusal | undefined> {
    const kind = value === undefined ? "delete" : "update";
    const answer = await this.dispatcher.perform(this.affinity, { kind, key, value, sizeBytes: value?.length ?? 0 });
    this.quota.settle(key, !isRefusal(answer));
    return isRefusal(answer) ? answer : undefined;
  }
}

function presenceOf(answer: Answer): number | Refusal {
  return isRefusal(answer) ? answer : Number(answer !== null);
}

async function total(parts: ReadonlyArray<Promise<number | Refusal>>): Promise<Reply> {
  const counts = await Promise.all(parts);
  return counts.find(isRefusal) ?? counts.filter((count) => count === 1).length;
}
