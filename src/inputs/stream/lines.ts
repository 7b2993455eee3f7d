import { createInterface } from "node:readline";
import { PassThrough } from "node:stream";
import { decodeChunks } from "../encoding.js";
import { errorAt } from "../messages.js";
import { ArchiveError } from "./decompress.js";
import type { Source } from "./source.js";

const LINE_LENGTH_MAX = 64 * 1024;
/** These allow a spreadsheet's million empty rows. With no limit, a small archive of newlines could take hours to read. */
const BLANK_LENGTH_MAX = 16 * 2 ** 20;
const BLANK_LINES_MAX = 2_000_000;
const HEAD_LINES_MAX = 200;
/** A spreadsheet writes an empty row as its separators, perhaps with quotes. DOS ends a file with 0x1a. */
const NOT_BLANK = new RegExp(`[^\\s,;|"${"\x1a"}]`);

export const ZERO_BYTE = "the line holds a zero byte. The file is damaged, or is not text.";

export interface Line {
  readonly text: string;
  /** The line number, from 1. */
  readonly line: number;
}

/**
 * The lines of a text file that are not blank, in batches, because awaiting each line would cost more than parsing it.
 * The file is closed when the iteration ends or is abandoned.
 */
export async function* readLines(source: Source, lengthMax = LINE_LENGTH_MAX): AsyncGenerator<Line[]> {
  const limit = lengthMax < 2 ** 20 ? `${lengthMax / 1024} KiB` : `${lengthMax / 2 ** 20} MiB`;
  const tooLong = `the line is over the limit of ${limit}. Is it the right file?`;
  const batch: Line[] = [];
  let [line, lastFilledLine, blankLength, unfinishedLength] = [0, 0, 0, 0];
  const splitter = createInterface({ input: new PassThrough(), crlfDelay: Number.POSITIVE_INFINITY });
  splitter.on("line", (text) => {
    line++;
    unfinishedLength = 0;
    if (text.length > lengthMax) throw errorAt(source.path, line, tooLong);
    if (text.includes("\0")) throw errorAt(source.path, line, ZERO_BYTE);
    if (NOT_BLANK.test(text)) {
      // Files that were joined with cat may each start with a byte-order mark.
      batch.push({ text: text[0] === "\ufeff" ? text.slice(1) : text, line });
      lastFilledLine = line;
      blankLength = 0;
    } else blankLength += text.length + 1;
    if (blankLength > BLANK_LENGTH_MAX || line - lastFilledLine > BLANK_LINES_MAX) {
      throw errorAt(source.path, line, "over 2 million or 16 MiB of blank lines end here. Is it the right file?");
    }
  });
  try {
    for await (const text of decodeChunks(source.chunks())) {
      // readline has no limit of its own, and would buffer a line with no end until memory ran out.
      unfinishedLength += text.length;
      if (text !== "") splitter.write(text);
      if (unfinishedLength > lengthMax + 1) throw errorAt(source.path, line + 1, tooLong);
      yield batch.splice(0);
    }
  } catch (error) {
    // A reader that needs only the lines before the error stops here.
    yield batch;
    throw error instanceof ArchiveError ? errorAt(source.path, line + 1, error.message) : error;
  }
  splitter.write("\n");
  yield batch;
}

/** The first lines that are not blank, from which a file's layout is detected. Throws if there are none. */
export async function readHead(source: Source): Promise<[Line, ...Line[]]> {
  const head: Line[] = [];
  for await (const lines of readLines(source)) {
    if (head.push(...lines.slice(0, HEAD_LINES_MAX - head.length)) === HEAD_LINES_MAX) break;
  }
  if (head.length === 0) throw errorAt(source.path, 1, "the file is empty.");
  return head as [Line, ...Line[]];
}
