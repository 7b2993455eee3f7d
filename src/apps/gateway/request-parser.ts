import { splitInline } from "./inline.js";
import { ARGUMENTS_MAX, INLINE_BYTES_MAX, REQUEST_BYTES_MAX } from "./limits.js";
import type { Bytes } from "./reply.js";

const [CR, LF, STAR, DOLLAR] = Buffer.from("\r\n*$");
const HEADER_BYTES_MAX = 32;
const LENGTH = /^.(0|-?[1-9]\d*)\r$/;
const HTTP_REQUEST_LINE = /^\S+ [^ ]+ HTTP\/\d(\.\d)?$/;
const HTTP_GIVEAWAY = /^(post[ \t]|host:)/i;
/** The first bytes of TLS, and of the other binary protocols that a browser can be made to speak. */
const CONTROL_BYTE = /[^\t -~\x80-\xff]/;
const NOTHING: Buffer = Buffer.alloc(0);

/** Nothing that follows it on the connection may be run. */
export class ProtocolError extends Error {}

/** Takes a connection's bytes however they are cut up, and gives whole requests. */
export class RequestParser {
  private buffer = NOTHING;
  private start = 0;
  private end = 0;
  /** How far past `start` there is known to be no end of line. */
  private scannedBytes = 0;
  private words: Bytes[] = [];
  private wordsLeft = 0;
  /** Of the word whose header has been read. */
  private wordBytes: number | undefined;
  private requestBytes = 0;
  private isFirstRequest = true;

  push(chunk: Buffer): void {
    const heldBytes = this.end - this.start;
    if (heldBytes === 0) {
      [this.buffer, this.start, this.end] = [chunk, 0, chunk.length];
      return;
    }
    if (this.end + chunk.length > this.buffer.length) {
      // Doubling keeps the copying linear, even for a request that comes a byte at a time.
      const larger = Buffer.allocUnsafe(2 * (heldBytes + chunk.length));
      this.buffer.copy(larger, 0, this.start, this.end);
      [this.buffer, this.start, this.end] = [larger, 0, heldBytes];
    }
    this.end += chunk.copy(this.buffer, this.end);
  }

  /** A command's name and arguments, or undefined until more bytes come. Throws a `ProtocolError`. */
  next(): Bytes[] | undefined {
    while (this.start < this.end) {
      const progressed = this.wordsLeft > 0 ? this.readWord() : this.readOpening();
      if (!progressed) return undefined;
      if (this.wordsLeft > 0 || this.words.length === 0) continue;
      const { words } = this;
      this.words = [];
      this.isFirstRequest = false;
      return words;
    }
    return undefined;
  }

  private readOpening(): boolean {
    if (this.buffer[this.start] !== STAR) return this.readInline();
    this.requestBytes = 0;
    const count = this.readLength("invalid multibulk length");
    if (count === undefined) return false;
    if (count > ARGUMENTS_MAX) throw new ProtocolError(`a request may have at most ${ARGUMENTS_MAX} arguments`);
    this.wordsLeft = Math.max(0, count);
    return true;
  }

  private readWord(): boolean {
    if (this.wordBytes === undefined) {
      if (this.buffer[this.start] !== DOLLAR) throw new ProtocolError("expected '$'");
      this.wordBytes = this.readLength("invalid bulk length");
      if (this.wordBytes === undefined) return false;
      if (this.wordBytes < 0) throw new ProtocolError("invalid bulk length");
      this.requestBytes += this.wordBytes + 2;
      if (this.requestBytes > REQUEST_BYTES_MAX)
        throw new ProtocolError(`a request may have at most ${REQUEST_BYTES_MAX} bytes`);
    }
    const { buffer } = this;
    const wordEnd = this.start + this.wordBytes;
    if (wordEnd + 2 > this.end) return false;
    if (buffer[wordEnd] !== CR || buffer[wordEnd + 1] !== LF) throw new ProtocolError("expected CRLF after a bulk");
    this.words.push(buffer.toString("latin1", this.start, wordEnd));
    this.start = wordEnd + 2;
    this.wordBytes = undefined;
    this.wordsLeft--;
    return true;
  }

  /** A web page can send any body to a local port, but cannot choose what comes before it. */
  private readInline(): boolean {
    const line = this.readLine(INLINE_BYTES_MAX, "too big inline request")?.replace(/\r$/, "");
    if (line === undefined) return false;
    if (HTTP_GIVEAWAY.test(line) || (this.isFirstRequest && HTTP_REQUEST_LINE.test(line)))
      throw new ProtocolError("this port speaks the Redis protocol, not HTTP");
    if (CONTROL_BYTE.test(line)) throw new ProtocolError("control character in inline request");
    const words = splitInline(line);
    if (words === undefined) throw new ProtocolError("unbalanced quotes in request");
    this.words = words;
    return true;
  }

  private readLength(complaint: string): number | undefined {
    const line = this.readLine(HEADER_BYTES_MAX, complaint);
    if (line === undefined) return undefined;
    const digits = LENGTH.exec(line)?.[1];
    if (digits === undefined) throw new ProtocolError(complaint);
    this.requestBytes += line.length + 1;
    return Number(digits);
  }

  /** Without its line feed. */
  private readLine(bytesMax: number, complaint: string): Bytes | undefined {
    const { buffer, start, end } = this;
    let at = start + this.scannedBytes;
    while (at < end && buffer[at] !== LF) at++;
    if (at - start > bytesMax) throw new ProtocolError(complaint);
    this.scannedBytes = at === end ? at - start : 0;
    if (at === end) return undefined;
    this.start = at + 1;
    return buffer.toString("latin1", start, at);
  }
}
