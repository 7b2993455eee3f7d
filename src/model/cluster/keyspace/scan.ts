import { hashText } from "../../actor/random.js";
import { matchesGlob } from "./glob.js";
import { parseInteger } from "./integers.js";
import { ITEM_OVERHEAD_BYTES, PAGE_BYTES_TARGET } from "./limits.js";
import { type Bytes, CommandError, SYNTAX_ERROR } from "./reply.js";

/** Names are scanned in order of a 32-bit hash, and a cursor is a hash. So it means the same on every replica. */
export const CURSORS = 2 ** 32;
/** It differs from the seed that places keys, whose hashes cover only a part of the range in each replica set. */
const HASH_SEED = 1;

export function isCursor(word: Bytes): boolean {
  return /^\d{1,19}$/.test(word);
}

export function parseCursor(word: Bytes): number {
  if (!isCursor(word)) throw new CommandError("ERR invalid cursor");
  return Number(word);
}

/** `COUNT` is only a hint in Redis. It is checked and ignored, since a page is measured in bytes. */
export function parseScanOptions(
  words: readonly Bytes[],
  takesType: boolean,
): { matches: (name: Bytes) => boolean; type: string | undefined } {
  let pattern = "*";
  let type: string | undefined;
  for (let index = 0; index < words.length; index += 2) {
    const option = words[index]?.toLowerCase();
    const value = words[index + 1];
    if (value === undefined) throw new CommandError(SYNTAX_ERROR.text);
    if (option === "match") pattern = value;
    else if (option === "type" && takesType) type = value.toLowerCase();
    else if (option !== "count" || parseInteger(value) < 1n) throw new CommandError(SYNTAX_ERROR.text);
  }
  return { matches: (name) => matchesGlob(pattern, name), type };
}

/** The names from the cursor on that fill one page, in their given order, and the next cursor, which is 0 at the end. */
export function pageOf(
  all: readonly Bytes[],
  cursor: number,
  bytesOf: (name: Bytes) => number,
): { next: number; names: Bytes[] } {
  const sizeOf = (name: Bytes): number => bytesOf(name) + 2 * ITEM_OVERHEAD_BYTES;
  const positionOf = (name: Bytes): number => hashText(HASH_SEED, name) >>> 0;
  // Hashes are uniform, so only the range that is expected to fill the page needs sorting.
  const totalBytes = all.reduce((sum, name) => sum + sizeOf(name), 1);
  let end = cursor + Math.ceil((CURSORS * PAGE_BYTES_TARGET) / totalBytes);
  const inRange = all.filter((name) => positionOf(name) >= cursor && positionOf(name) < end);
  let bytes = 0;
  for (const name of [...inRange].sort((first, second) => positionOf(first) - positionOf(second))) {
    bytes += sizeOf(name);
    if (bytes < PAGE_BYTES_TARGET) continue;
    end = positionOf(name) + 1;
    break;
  }
  return { next: end < CURSORS ? end : 0, names: inRange.filter((name) => positionOf(name) < end) };
}
