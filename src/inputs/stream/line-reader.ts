import { isUtf8 } from "node:buffer";
import type { InputError } from "../../base/problems.js";
import { refusalAt } from "../wording.js";
import { StreamFault } from "./byte-file.js";
import { END_OF_FILE_MARK, narrowed } from "./encoding.js";
import type { Source } from "./source.js";

const LINE_BYTES_MAX = 64 * 1024;
/** Room for a spreadsheet's million empty rows. Past it, a small archive could keep a reader busy for hours. */
const BLANK_BYTES_MAX = 16 * 2 ** 20;
const HEAD_LINES_MAX = 200;
const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;
/** A spreadsheet writes an empty row as its separators, perhaps with quotes between them. */
const FILLED = new RegExp(`[^\\s,;|"${END_OF_FILE_MARK}]`);

export interface Line {
  readonly text: string;
  /** From 1. */
  readonly line: number;
}

/** The lines of a text file that are not blank, one at a time, whatever its encoding and line endings. */
export class LineReader {
  /** The number of the line last returned, from 1. */
  line = 0;
  private readonly chunks: Generator<Buffer>;
  private buffer: Buffer = Buffer.alloc(0);
  private offset = 0;
  private isAfterReturn = false;

  constructor(private readonly source: Source) {
    this.chunks = narrowed(source.chunks(), source.start);
  }

  /** Undefined at the end. */
  next(): string | undefined {
    for (let blankBytes = 0; blankBytes <= BLANK_BYTES_MAX; ) {
      const text = this.nextLine();
      if (text === undefined || (text !== "" && FILLED.test(text))) return text;
      blankBytes += text.length + 1;
    }
    throw this.refusal(`over ${BLANK_BYTES_MAX / 2 ** 20} MiB of blank lines end here. Is it the right file?`);
  }

  refusal(message: string, field?: string): InputError {
    return refusalAt(this.source.path, this.line, message, field);
  }

  close(): void {
    this.chunks.return(undefined);
  }

  private nextLine(): string | undefined {
    this.line++;
    if (this.isAfterReturn) {
      if (this.offset === this.buffer.length) this.refill();
      if (this.buffer[this.offset] === LINE_FEED) this.offset++;
    }
    let length = 0;
    let allBits = 0;
    do {
      const { buffer, offset } = this;
      let end = offset + length;
      for (; end < buffer.length; end++) {
        const byte = buffer[end] as number;
        allBits |= byte;
        if (byte > CARRIAGE_RETURN) continue;
        if (byte === LINE_FEED || byte === CARRIAGE_RETURN) break;
        if (byte === 0) throw this.refusal("the line holds a zero byte. The file is damaged, or is not text.");
      }
      length = end - offset;
      if (length > LINE_BYTES_MAX) {
        throw this.refusal(`the line is over the limit of ${LINE_BYTES_MAX / 1024} KiB. Is it the right file?`);
      }
    } while (this.offset + length === this.buffer.length && this.refill());

    const start = this.offset;
    if (start === this.buffer.length) return undefined;
    this.isAfterReturn = this.buffer[start + length] === CARRIAGE_RETURN;
    this.offset = Math.min(start + length + 1, this.buffer.length);
    // Each line is a string of its own, so a piece of it that is kept holds no chunk alive.
    if (length === 0) return "";
    if (allBits < 0x80) return this.buffer.toString("latin1", start, start + length);
    // Latin-1 keeps any two runs of bytes apart, where replacement characters would merge them.
    const bytes = this.buffer.subarray(start, start + length);
    return isUtf8(bytes) ? bytes.toString("utf8").replace(/^\ufeff/, "") : bytes.toString("latin1");
  }

  /** Adds at least a byte behind what is unread. False at the end of the file. */
  private refill(): boolean {
    try {
      for (let step = this.chunks.next(); !step.done; step = this.chunks.next()) {
        if (step.value.length === 0) continue;
        this.buffer = Buffer.concat([this.buffer.subarray(this.offset), step.value]);
        this.offset = 0;
        return true;
      }
      return false;
    } catch (error) {
      throw error instanceof StreamFault ? this.refusal(error.message) : error;
    }
  }
}

/** Closes the file when it ends or is left. */
export function* linesOf(source: Source): Generator<Line> {
  const reader = new LineReader(source);
  try {
    for (let text = reader.next(); text !== undefined; text = reader.next()) yield { text, line: reader.line };
  } finally {
    reader.close();
  }
}

/** The first lines that are not blank, to tell a layout by. Throws if there are none. */
export function headOf(source: Source): [Line, ...Line[]] {
  const head: Line[] = [];
  for (const line of linesOf(source)) if (head.push(line) === HEAD_LINES_MAX) break;
  if (head.length === 0) throw refusalAt(source.path, 1, "the file is empty.");
  return head as [Line, ...Line[]];
}
