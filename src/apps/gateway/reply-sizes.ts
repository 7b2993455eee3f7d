import { hashText } from "../../model/actor/random.js";
import { commandOf, keysOf } from "../../model/cluster/keyspace/commands.js";
import type { Words } from "../../model/cluster/keyspace/encoding.js";
import { HASH_COMMANDS } from "../../model/cluster/keyspace/hash-commands.js";
import { BATCH_BYTES_MAX, ITEM_OVERHEAD_BYTES } from "../../model/cluster/keyspace/limits.js";
import type { Bytes } from "../../model/cluster/keyspace/reply.js";
import { SORTED_SET_COMMANDS } from "../../model/cluster/keyspace/sorted-set-commands.js";

const SLOTS = 2 ** 18;
/** A counter's value is longer than the argument that made it. */
const VALUE_BYTES_MIN = 32;
const READS_VALUES = ["get", "mget", "getex", "getdel", "getset", "hget"];

export function sizeOfWords(words: readonly Bytes[]): number {
  return words.reduce((sum, word) => sum + word.length, 0);
}

/** An upper bound on the size of a batch, and nearly always on that of its effects, which may name each key twice. */
export function batchBytesOf(commands: readonly Words[]): number {
  const words = commands.flatMap((command) => [...command, ...keysOf(command)]);
  return sizeOfWords(words) + ITEM_OVERHEAD_BYTES * words.length;
}

/**
 * Bounds the size of a reply before its command is sent, so that many reads of large values cannot fill a queue.
 * It keeps upper bounds for a fixed number of slots, which keys share, so its memory does not grow with the keys.
 */
export class ReplySizes {
  /** The largest value ever written, and the total of all fields and values ever written to hashes and sorted sets. */
  private readonly largest = new Uint32Array(SLOTS);
  private readonly hashTotals = new Uint32Array(SLOTS);

  /** Call for every command, before it is sent. */
  note(words: Words): void {
    const { flag, keys } = commandOf(words);
    if (flag !== "denyoom") return;
    for (let index = 2; index < words.length; index += keys === "pairs" ? 2 : 1) {
      const slot = slotOf(words[keys === "pairs" ? index - 1 : 1] as Bytes);
      this.largest[slot] = Math.max(this.largest[slot] as number, (words[index] as Bytes).length);
    }
    const [name, key = "", ...rest] = words;
    if (!(name in HASH_COMMANDS || name in SORTED_SET_COMMANDS)) return;
    const total = (this.hashTotals[slotOf(key)] as number) + sizeOfWords(rest) + VALUE_BYTES_MIN * rest.length;
    this.hashTotals[slotOf(key)] = Math.min(total, BATCH_BYTES_MAX);
  }

  largestValueOf(key: Bytes): number {
    return Math.max(VALUE_BYTES_MIN, this.largest[slotOf(key)] as number);
  }

  expectedFor(words: Words): number {
    const [name, key = "", ...rest] = words;
    if (name === "hmget") return rest.length * this.largestValueOf(key);
    const { listsContents, keys } = commandOf(words);
    if (listsContents) return keys === undefined ? BATCH_BYTES_MAX : (this.hashTotals[slotOf(key)] as number);
    const readsValues = READS_VALUES.includes(name) || (name === "set" && rest.some((word) => /^get$/i.test(word)));
    return readsValues ? keysOf(words).reduce((sum, one) => sum + this.largestValueOf(one), 0) : 0;
  }
}

function slotOf(key: Bytes): number {
  return (hashText(0, key) >>> 0) % SLOTS;
}
