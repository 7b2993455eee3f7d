import { quote } from "../../base/problems.js";

const KEY_BYTES_MAX = 1024;
/** UTF-8 takes at most this many bytes for one unit of a string. */
const BYTES_PER_UNIT_MAX = 3;
/** What a spreadsheet writes in place of a long number, or of a key that it took for a formula. */
const MANGLED = /^(\d([.,]\d+)?E\+\d+|#(NAME\?|VALUE!|REF!|NUM!|DIV\/0!|N\/A)|#{5,})$/i;

/** Why a cell cannot be a key, or a part of one. Undefined if it can. */
export function validateKeyPart(cell: string): string | undefined {
  if (!MANGLED.test(cell)) return undefined;
  return `${quote(cell)} is what a spreadsheet made of a key, so different keys may now be equal. Export the column again, as text.`;
}

export function validateKey(key: string): string | undefined {
  if (key === "") return "the key is empty. Complete or remove the row.";
  if (key.includes("\ufffd")) {
    return `${quote(key)} has bytes that are not valid in the file's encoding, so different keys may read as equal. Save all of the file as UTF-8.`;
  }
  if (key.length * BYTES_PER_UNIT_MAX <= KEY_BYTES_MAX || Buffer.byteLength(key) <= KEY_BYTES_MAX) return undefined;
  return `the key is over the limit of ${KEY_BYTES_MAX} bytes. Replace long keys by their hashes.`;
}

/** Joins with colons. Colons within a part are escaped, so that different parts never give the same key. */
export function joinKey(parts: readonly string[]): string {
  if (parts.every((part) => part === "")) return "";
  return parts.map((part) => part.replace(/[\\:]/g, "\\$&")).join(":");
}
