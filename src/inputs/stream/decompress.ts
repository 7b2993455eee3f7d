import type { FileHandle } from "node:fs/promises";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";

const CHUNK_BYTES = 64 * 1024;
/** Kept small, because the work to detect bad data, or to abandon a file, grows with the size of a chunk. */
const ZSTD_INPUT_BYTES = 16 * 1024;
const ZSTD_FRAME_BYTES_MIN = 8;
const FIX = "Fetch or compress the file again.";

export type Compression = "none" | "gzip" | "zstd";

/** Compressed data that cannot be decoded. The caller adds the file, and the line or record that it had reached. */
export class ArchiveError extends Error {}

export function compressionOf(start: Buffer): Compression {
  const magic = start.toString("hex", 0, 4);
  if (magic.startsWith("1f8b08")) return "gzip";
  // A zstd file starts with a frame of data or a skippable frame.
  return /^(28b52ffd|5.2a4d18)/.test(magic) ? "zstd" : "none";
}

export function decompress(file: FileHandle, compression: Compression): AsyncIterable<Buffer> {
  return { none: readChunks, gzip: gunzip, zstd: unzstd }[compression](file);
}

async function* readChunks(file: FileHandle, start = 0, chunkBytes = CHUNK_BYTES): AsyncGenerator<Buffer> {
  for (let position = start; ; ) {
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(chunkBytes), 0, chunkBytes, position);
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

async function* gunzip(file: FileHandle): AsyncGenerator<Buffer> {
  const stream = createGunzip({ chunkSize: CHUNK_BYTES });
  try {
    // The pipeline's errors are thrown by the iteration, so its callback has nothing to do.
    yield* pipeline(readChunks(file), stream, () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new ArchiveError(`the gzip data is ${code === "Z_BUF_ERROR" ? "cut short" : `corrupt (${message})`}. ${FIX}`);
  }
  // zlib takes a zero after a member for padding and stops there, which would silently drop any data behind it.
  for await (const rest of readChunks(file, stream.bytesWritten)) {
    if (rest.some((byte) => byte !== 0)) throw new ArchiveError(`the gzip data is corrupt (it has a gap). ${FIX}`);
  }
}

/** The decoder (libzstd in WebAssembly) pulls its input synchronously, so a chunk is read ahead before each step. */
async function* unzstd(file: FileHandle): AsyncGenerator<Buffer> {
  const { ZSTDDecoder } = await import("zstddec/stream");
  const decoder = new ZSTDDecoder();
  await decoder.init();
  const chunks = readChunks(file, 0, ZSTD_INPUT_BYTES);
  let nextChunk: Buffer | undefined;
  let emptyStepsLeft = 0;
  function* input(): Generator<Buffer> {
    while (nextChunk !== undefined) {
      const chunk = nextChunk;
      [nextChunk, emptyStepsLeft] = [undefined, chunk.length / ZSTD_FRAME_BYTES_MIN + 2];
      yield chunk;
    }
  }
  const steps = decoder.decodeStreaming(input());
  const step = (): Uint8Array | undefined => {
    let output: Uint8Array | undefined;
    try {
      output = steps.next().value;
    } catch {
      throw new ArchiveError(`the zstd data is cut short or corrupt. ${FIX}`);
    }
    // On bad data the decoder does not throw, but retries for ever with no output. On good data a step has no output
    // only at the end of a frame or of the chunk, which limits how many such steps one chunk can take.
    if (output?.length !== 0 || --emptyStepsLeft >= 0) return output;
    throw new ArchiveError(
      `the zstd data is corrupt, or needs a dictionary or a window over 128 MiB (zstd -t tells which). ${FIX}`,
    );
  };
  try {
    for (;;) {
      nextChunk ??= (await chunks.next()).value;
      const output = step();
      if (output === undefined) return;
      if (output.length > 0) yield Buffer.from(output.buffer, output.byteOffset, output.length);
    }
  } finally {
    // The decoder frees its window only at the end of its input, so an abandoned file is run to an early end.
    nextChunk = undefined;
    try {
      while (step() !== undefined);
    } catch {
      // The decoder reports that early end as a truncated file.
    }
  }
}
