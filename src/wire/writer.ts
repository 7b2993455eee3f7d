import { copyBytes } from "./byte-list.js";
import { SLAB_BYTES } from "./slab.js";

/** Room for a tag and the longest scalar. */
const FIELD_BYTES_MAX = 16;
const utf8 = new TextEncoder();

/**
 * Writes protobuf fields for the generated codec. Messages lie one after another in a slab that is never
 * reused, so finishing one costs a view and no copy. A field's method takes its tag's last byte.
 */
export class Writer {
  private slab = new ArrayBuffer(SLAB_BYTES);
  private bytes = new Uint8Array(this.slab);
  private view = new DataView(this.slab);
  private start = 0;
  private position = 0;

  begin(): this {
    this.start = this.position;
    return this;
  }

  finish(): Uint8Array {
    return new Uint8Array(this.slab, this.start, this.position - this.start);
  }

  /** Writes the first byte of a tag that takes two. */
  beginLongTag(tag: number): void {
    this.reserve(1);
    this.bytes[this.position++] = (tag & 127) | 128;
  }

  uint32(tag: number, value: number): void {
    if (value !== value >>> 0) throw new RangeError(`${value} does not fit a uint32 field`);
    this.reserve(FIELD_BYTES_MAX);
    this.bytes[this.position] = tag;
    this.position = this.varintAt(this.position + 1, value);
  }

  double(tag: number, value: number): void {
    this.reserve(FIELD_BYTES_MAX);
    this.bytes[this.position] = tag;
    this.view.setFloat64(this.position + 1, value, true);
    this.position += 9;
  }

  doubles(tag: number, values: readonly number[]): void {
    this.uint32(tag, 8 * values.length);
    this.reserve(8 * values.length);
    for (const value of values) {
      this.view.setFloat64(this.position, value, true);
      this.position += 8;
    }
  }

  blob(tag: number, value: Uint8Array): void {
    this.uint32(tag, value.length);
    this.reserve(value.length);
    copyBytes(value, value.length, this.bytes, this.position);
    this.position += value.length;
  }

  text(tag: number, value: string): void {
    if (!this.tryAscii(tag, value)) this.blob(tag, utf8.encode(value));
  }

  /** Starts a nested message, guessing that its length will fit one byte. Returns the mark for `close`. */
  open(tag: number): number {
    this.uint32(tag, 0);
    return this.position - this.start;
  }

  close(mark: number): void {
    const length = this.position - this.start - mark;
    if (length > 127) {
      const extraBytes = Math.floor((31 - Math.clz32(length)) / 7);
      this.reserve(extraBytes);
      this.bytes.copyWithin(this.start + mark + extraBytes, this.start + mark, this.position);
      this.position += extraBytes;
    }
    this.varintAt(this.start + mark - 1, length);
  }

  /** Most keys are short and ASCII, and a loop writes those many times as fast as a `TextEncoder` does. */
  private tryAscii(tag: number, value: string): boolean {
    const { length } = value;
    if (length > 127) return false;
    this.reserve(2 + length);
    const { bytes, position } = this;
    for (let index = 0; index < length; index++) {
      const code = value.charCodeAt(index);
      if (code > 127) return false;
      bytes[position + 2 + index] = code;
    }
    bytes[position] = tag;
    bytes[position + 1] = length;
    this.position += 2 + length;
    return true;
  }

  private varintAt(at: number, value: number): number {
    let position = at;
    let rest = value;
    for (; rest > 127; rest >>>= 7) this.bytes[position++] = (rest & 127) | 128;
    this.bytes[position] = rest;
    return position + 1;
  }

  private reserve(count: number): void {
    if (this.position + count > this.bytes.length) this.moveToNewSlab(count);
  }

  private moveToNewSlab(count: number): void {
    const unfinished = this.bytes.subarray(this.start, this.position);
    this.slab = new ArrayBuffer(Math.max(SLAB_BYTES, 2 * (unfinished.length + count)));
    this.bytes = new Uint8Array(this.slab);
    this.view = new DataView(this.slab);
    this.bytes.set(unfinished);
    this.start = 0;
    this.position = unfinished.length;
  }
}
