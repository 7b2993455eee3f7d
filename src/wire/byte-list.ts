/** Up to this length, a loop copies bytes faster than a call to `set` does. */
const SHORT_BYTES = 64;

export function copyBytes(source: Uint8Array, length: number, target: Uint8Array, at: number): void {
  if (length > SHORT_BYTES) target.set(length === source.length ? source : source.subarray(0, length), at);
  else for (let index = 0; index < length; index++) target[at + index] = source[index] as number;
}

/** Bytes that grow at their end. */
export class ByteList {
  length = 0;
  private bytes = new Uint8Array(1024);

  append(source: Uint8Array, length = source.length): void {
    if (this.length + length > this.bytes.length) {
      const grown = new Uint8Array(2 * (this.length + length));
      grown.set(this.bytes);
      this.bytes = grown;
    }
    copyBytes(source, length, this.bytes, this.length);
    this.length += length;
  }

  /** It is valid only until the list next changes. */
  view(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }
}
