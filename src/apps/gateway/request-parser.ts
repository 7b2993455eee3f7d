import type { Bytes } from "../../model/cluster/keyspace/reply.js";
import { splitInline } from "./inline.js";
import { ARGUMENTS_MAX, INLINE_BYTES_MAX, REQUEST_BYTES_MAX } from "./limits.js";

const [CR, LF, STAR, DOLLAR] = Buffer.from("\r\n*$");
const HEADER_BYTES_MAX = 32;
const LENGTH = /^.(0|-?[1-9]\d*)\r$/;
const HTTP_REQUEST_LINE = /^\S+ [^ ]+ HTTP\/\d(\.\d)?$/;
const HTTP_MARKER = /^(post[ \t]|host:)/i;
/** Matches the start of TLS, and of the other binary protocols that a web page can make a browser send. */
const CONTROL_BYTE = /[^\t -~\x80-\xff]/;
const EMPTY: Buffer = Buffer.alloc(0);

/** Malformed input. No later command on the same connection may be run. */
export class ProtocolError extends Error {}

/** An incremental RESP parser: it takes chunks that are split anywhere, and returns whole requests. */
export class RequestParser {
  private buffer = EMPTY;
  private start = 0;
  private end = 0;
  /** How many bytes after `start` have been searched for a line feed without finding one. */
  private scannedBytes = 0;
  private args: Bytes[] = [];
  private argsLeft = 0;
  /** The length of the next argument, once its header has been read. */
  private argBytes: number | undefined;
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
      const progressed = this.argsLeft > 0 ? this.readArgument() : this.readRequestStart();
      if (!progressed) return undefined;
      if (this.argsLeft > 0 || this.args.length === 0) continue;
      const { args } = this;
      this.args = [];
      this.isFirstRequest = false;
      return args;
    }
    return undefined;
  }

  private readRequestStart(): boolean {
    if (this.buffer[this.start] !== STAR) return this.readInline();
    this.requestBytes = 0;
    const count = this.readLength("invalid multibulk length");
    if (count === undefined) return false;
    if (count > ARGUMENTS_MAX) throw new ProtocolError(`a request may have at most ${ARGUMENTS_MAX} arguments`);
    this.argsLeft = Math.max(0, count);
    return true;
  }

  private readArgument(): boolean {
    if (this.argBytes === undefined) {
      if (this.buffer[this.start] !== DOLLAR) throw new ProtocolError("expected '$'");
      this.argBytes = this.readLength("invalid bulk length");
      if (this.argBytes === undefined) return false;
      if (this.argBytes < 0) throw new ProtocolError("invalid bulk length");
      this.requestBytes += this.argBytes + 2;
      if (this.requestBytes > REQUEST_BYTES_MAX)
        throw new ProtocolError(`a request may have at most ${REQUEST_BYTES_MAX} bytes`);
    }
    const { buffer } = this;
    const argEnd = this.start + this.argBytes;
    if (argEnd + 2 > this.end) return false;
    if (buffer[argEnd] !== CR || buffer[argEnd + 1] !== LF) throw new ProtocolError("expected CRLF after a bulk");
    this.args.push(buffer.toString("latin1", this.start, argEnd));
    this.start = argEnd + 2;
    this.argBytes = undefined;
    this.argsLeft--;
    return true;
  }

  /** A web page can post commands to a local port, but only after HTTP headers. So those close the connection. */
  private readInline(): boolean {
    const line = this.readLine(INLINE_BYTES_MAX, "too big inline request")?.replace(/\r$/, "");
    if (line === undefined) return false;
    if (HTTP_MARKER.test(line) || (this.isFirstRequest && HTTP_REQUEST_LINE.test(line)))
      throw new ProtocolError("this port speaks the Redis protocol, not HTTP");
    if (CONTROL_BYTE.test(line)) throw new ProtocolError("control character in inline request");
    const args = splitInline(line);
    if (args === undefined) throw new ProtocolError("unbalanced quotes in request");
    this.args = args;
    return true;
  }

  private readLength(errorMessage: string): number | undefined {
    const line = this.readLine(HEADER_BYTES_MAX, errorMessage);
    if (line === undefined) return undefined;
    const digits = LENGTH.exec(line)?.[1];
    if (digits === undefined) throw new ProtocolError(errorMessage);
    this.requestBytes += line.length + 1;
    return Number(digits);
  }

  /** Returns the next line without its line feed, or undefined if it is incomplete. */
  private readLine(bytesMax: number, errorMessage: string): Bytes | undefined {
    const { buffer, start, end } = this;
    let at = start + this.scannedBytes;
    while (at < end && buffer[at] !== LF) at++;
    if (at - start > bytesMax) throw new ProtocolError(errorMessage);
    this.scannedBytes = at === end ? at - start : 0;
    if (at === end) return undefined;
    this.start = at + 1;
    return buffer.toString("latin1", start, at);
  }
}
