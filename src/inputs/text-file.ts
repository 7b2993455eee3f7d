import { closeSync, openSync, readdirSync, readSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { messageOf } from "../base/errors.js";
import { closestTo, InputError, type Problem } from "../base/problems.js";

const TEXT_FILE_BYTES_MAX = 256 * 1024;
const FIRST_BUFFER_BYTES = 64 * 1024;

/** Who asked for a file, to blame if it cannot be read. */
export type Referrer = Pick<Problem, "where" | "field">;

/** Reads a text file however it was saved: UTF-8, UTF-16 or Latin-1, with any line ending. */
export function readTextFile(
  path: string,
  referrer: Referrer,
  fixIfMissing?: string,
  bytesMax = TEXT_FILE_BYTES_MAX,
): string {
  const refuse = (message: string): InputError => new InputError([{ ...referrer, message }]);
  let bytes: Buffer;
  try {
    bytes = readUpTo(path, bytesMax + 1);
  } catch (error) {
    throw refuse(whyUnreadable(path, error, fixIfMissing));
  }
  if (bytes.length > bytesMax) {
    const limit = bytesMax < 2 ** 20 ? `${bytesMax / 1024} KiB` : `${bytesMax / 2 ** 20} MiB`;
    const line = lastLineOf(decode(bytes.subarray(0, bytesMax)));
    throw refuse(`${path} is over the limit of ${limit}, which it reaches on line ${line}. Is it the right file?`);
  }
  const text = decode(bytes);
  if (text.includes("\0")) throw refuse(`${path} is not a text file. Save it as UTF-8.`);
  // In stretches, since one replacement with millions of matches takes many times the memory of its text.
  return text.replace(/.{1,65536}\n?/gs, (stretch) => stretch.replace(/\r\n?/g, "\n").replaceAll("\u00a0", " "));
}

/** The cause and the likely fix, given what the file system threw. */
export function whyUnreadable(path: string, error: unknown, fixIfMissing = "Check the path."): string {
  const { code } = error as NodeJS.ErrnoException;
  if (code === "EISDIR") return `${path} is a folder. Name a file in it.`;
  if (code !== "ENOENT" && code !== "ENOTDIR") return `cannot read ${path}: ${messageOf(error)}.`;
  const neighbour = similarNeighbour(path);
  return `there is no file ${path}. ${neighbour === undefined ? fixIfMissing : `Did you mean ${neighbour}?`}`;
}

/** The number of the line that the text ends on, from 1. */
export function lastLineOf(text: string): number {
  const ending = /\r\n?|\n/g;
  let line = 1;
  while (ending.test(text)) line++;
  return line;
}

/** Asks for no size first, so that it works on pipes and stops early on endless devices. */
function readUpTo(path: string, bytesMax: number): Buffer {
  let buffer = Buffer.allocUnsafe(Math.min(bytesMax, FIRST_BUFFER_BYTES));
  const descriptor = openSync(path, "r");
  try {
    let length = 0;
    while (length < bytesMax) {
      if (length === buffer.length) buffer = Buffer.concat([buffer], Math.min(bytesMax, 2 * length));
      const count = readSync(descriptor, buffer, length, buffer.length - length, null);
      if (count === 0) break;
      length += count;
    }
    return buffer.subarray(0, length);
  } finally {
    closeSync(descriptor);
  }
}

function decode(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return new TextDecoder("utf-16le").decode(bytes);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return bytes.toString("latin1");
  }
}

function similarNeighbour(path: string): string | undefined {
  try {
    const name = closestTo(basename(path), readdirSync(dirname(path)));
    return name === undefined || name === basename(path) ? undefined : join(dirname(path), name);
  } catch {
    return undefined;
  }
}
