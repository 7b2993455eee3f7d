import { closeSync, openSync, readSync, statSync } from "node:fs";
import { InputError } from "../../base/problems.js";
import { type Referrer, whyUnreadable } from "../text-file.js";

export const CHUNK_BYTES = 64 * 1024;

/** Bytes that cannot be decoded. Whoever is reading them knows the line or the record, and adds it. */
export class StreamFault extends Error {}

/** An open regular file, read from front to back. */
export class ByteFile {
  readonly sizeBytes: number;
  positionBytes = 0;
  private readonly descriptor: number;

  constructor(
    private readonly path: string,
    private readonly referrer: Referrer,
  ) {
    // Opening a pipe would wait for a writer, so its kind is asked first.
    const stats = this.attempt(() => statSync(path));
    if (stats.isDirectory()) throw this.refusal(whyUnreadable(path, { code: "EISDIR" }));
    if (!stats.isFile()) {
      throw this.refusal(`${path} is a pipe or a device, which cannot be read twice. Save it to a file first.`);
    }
    this.sizeBytes = stats.size;
    this.descriptor = this.attempt(() => openSync(path, "r"));
  }

  /** Fewer bytes only at the end of the file. */
  peek(count: number, bytes = Buffer.allocUnsafe(count)): Buffer {
    let length = 0;
    while (length < count) {
      const position = this.positionBytes + length;
      const added = this.attempt(() => readSync(this.descriptor, bytes, length, count - length, position));
      if (added === 0) break;
      length += added;
    }
    return bytes.subarray(0, length);
  }

  take(count: number, into?: Buffer<ArrayBuffer>): Buffer {
    const bytes = this.peek(count, into);
    this.positionBytes += bytes.length;
    return bytes;
  }

  /** Each chunk is overwritten by the next if a buffer is given. */
  *chunks(into?: Buffer<ArrayBuffer>): Generator<Buffer> {
    for (let chunk = this.take(CHUNK_BYTES, into); chunk.length > 0; chunk = this.take(CHUNK_BYTES, into)) yield chunk;
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private attempt<Value>(action: () => Value): Value {
    try {
      return action();
    } catch (error) {
      throw this.refusal(whyUnreadable(this.path, error));
    }
  }

  private refusal(message: string): InputError {
    return new InputError([{ ...this.referrer, message }]);
  }
}
