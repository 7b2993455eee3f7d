const VARINT_BYTES_MAX = 10;
const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const scratch = new DataView(new ArrayBuffer(8));
const codesByLength = Array.from({ length: 128 }, (): number[] => []);

/** Reads protobuf fields for the generated codec. Malformed bytes end in a `RangeError` or `TypeError`. */
export class Reader {
  position = 0;

  constructor(private readonly bytes: Uint8Array) {}

  uint32(): number {
    const first = this.bytes[this.position++] as number;
    return first < 128 ? first : this.longVarint();
  }

  double(): number {
    scratch.setInt32(0, this.word(this.position), true);
    scratch.setInt32(4, this.word(this.position + 4), true);
    this.position += 8;
    return scratch.getFloat64(0, true);
  }

  doubles(): number[] {
    const end = this.endOfField();
    const values: number[] = new Array((end - this.position) >> 3);
    for (let index = 0; index < values.length; index++) values[index] = this.double();
    this.expectEnd(end);
    return values;
  }

  /** A view, not a copy. */
  blob(): Uint8Array {
    const end = this.endOfField();
    const value = this.bytes.subarray(this.position, end);
    this.position = end;
    return value;
  }

  text(): string {
    return this.tryAscii() ?? utf8.decode(this.blob());
  }

  /** Reads the length before a nested message, and returns where that message ends. */
  endOfField(): number {
    const end = this.uint32() + this.position;
    if (end > this.bytes.length) throw new RangeError("a protobuf field is cut short");
    return end;
  }

  /** Passes over a field that this version does not know. */
  skip(tag: number): void {
    const wireType = tag & 7;
    if (wireType === 0) this.uint32();
    else if (wireType === 1) this.position += 8;
    else if (wireType === 2) this.position = this.endOfField();
    else if (wireType === 5) this.position += 4;
    else throw new RangeError(`protobuf wire type ${wireType} is not supported`);
  }

  expectEnd(end: number): void {
    if (this.position !== end) throw new RangeError("a protobuf message is cut short");
  }

  /** Most keys are short and ASCII, and this reads those several times as fast as a `TextDecoder` does. */
  private tryAscii(): string | undefined {
    const { bytes, position } = this;
    const length = bytes[position] as number;
    if (!(length <= 127 && position + length < bytes.length)) return undefined;
    const codes = codesByLength[length] as number[];
    for (let index = 0; index < length; index++) {
      const code = bytes[position + 1 + index] as number;
      if (code > 127) return undefined;
      codes[index] = code;
    }
    this.position += 1 + length;
    return String.fromCharCode(...codes);
  }

  private word(at: number): number {
    const { bytes } = this;
    return (
      (bytes[at] as number) |
      ((bytes[at + 1] as number) << 8) |
      ((bytes[at + 2] as number) << 16) |
      ((bytes[at + 3] as number) << 24)
    );
  }

  private longVarint(): number {
    let value = 0;
    this.position--;
    for (let index = 0; index < VARINT_BYTES_MAX; index++) {
      const byte = this.bytes[this.position++] as number;
      if (index < 5) value |= (byte & 127) << (7 * index);
      if (byte < 128) return value >>> 0;
    }
    throw new RangeError("a protobuf number is cut short or too long");
  }
}
