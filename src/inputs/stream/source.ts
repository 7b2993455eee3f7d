import { InputError } from "../../base/problems.js";
import type { Referrer } from "../text-file.js";
import { ByteFile, StreamFault } from "./byte-file.js";
import { gunzip, isGzip } from "./gzip.js";
import { isZstd, unzstd } from "./zstd.js";

const START_BYTES = 4096;
const TAR_MAGIC_OFFSET = 257;

/** What people may hand over in place of text, by its first bytes. */
const FOREIGN_KINDS: ReadonlyArray<[magic: string, offset: number, what: string]> = [
  ["PK\x03\x04", 0, "a zip archive or a spreadsheet. Unpack it, or save it as CSV"],
  ["\xd0\xcf\x11\xe0", 0, "a spreadsheet. Save it as CSV"],
  ["\xfd7zXZ\0", 0, "compressed with xz. Use gzip or zstd"],
  ["1AY&SY", 4, "compressed with bzip2. Use gzip or zstd"],
  ["\x04\x22\x4d\x18", 0, "compressed with lz4. Use gzip or zstd"],
  ["7z\xbc\xaf", 0, "a 7z archive. Unpack it"],
  ["PAR1\x15", 0, "a Parquet file. Export it as CSV"],
  ["ustar\0", TAR_MAGIC_OFFSET, "a tar archive. Unpack it"],
  ["ustar  \0", TAR_MAGIC_OFFSET, "a tar archive. Unpack it"],
  ["version https://git-lfs", 0, "a Git LFS pointer. Fetch the file with git lfs pull"],
];

export type Compression = "none" | "gzip" | "zstd";

/** A file's content, decompressed. It can be read any number of times, and holds nothing open between readings. */
export class Source {
  readonly compression: Compression;
  /** As stored. */
  readonly sizeBytes: number;
  /** The first few thousand bytes of the content, to tell its format by. */
  readonly start: Buffer;

  constructor(
    readonly path: string,
    readonly referrer: Referrer,
  ) {
    const file = new ByteFile(path, referrer);
    try {
      const magic = file.peek(4);
      this.compression = isGzip(magic) ? "gzip" : isZstd(magic) ? "zstd" : "none";
      this.sizeBytes = file.sizeBytes;
    } finally {
      file.close();
    }
    this.start = this.readStart();
    if (isGzip(this.start) || isZstd(this.start)) throw this.refusal("it is compressed twice. Decompress it once.");
    for (const [magic, offset, what] of FOREIGN_KINDS) {
      if (this.start.toString("latin1", offset, offset + magic.length) === magic) throw this.refusal(`it is ${what}.`);
    }
  }

  /** Throws a `StreamFault` if the archive is broken. Closes the file when it ends or is left. */
  *chunks(): Generator<Buffer> {
    const file = new ByteFile(this.path, this.referrer);
    try {
      if (this.compression === "none") yield* file.chunks();
      else yield* this.compression === "gzip" ? gunzip(file) : unzstd(file);
    } finally {
      file.close();
    }
  }

  /** For a fault of the whole file, which has no line. */
  refusal(message: string): InputError {
    return new InputError([{ where: this.path, message }]);
  }

  private readStart(): Buffer {
    let start = Buffer.alloc(0);
    try {
      for (const chunk of this.chunks()) {
        start = Buffer.concat([start, chunk.subarray(0, START_BYTES - start.length)]);
        if (start.length === START_BYTES) break;
      }
    } catch (error) {
      throw error instanceof StreamFault ? this.refusal(error.message) : error;
    }
    return start;
  }
}
