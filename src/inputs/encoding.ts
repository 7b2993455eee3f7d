import { isAscii } from "node:buffer";
import { createRequire } from "node:module";
import iconv from "iconv-lite";
import type { chardet } from "jschardet";

/** Left to choose among all the encodings that it knows, the detector misreads short files. */
const ENCODINGS = ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "iso-8859-1"];

/** Loading the detector takes about 0.1 s, and it is too slow for every chunk of a trace, so plain ASCII skips it. */
export function detectEncoding(bytes: Buffer): string {
  if (isAscii(bytes) && !bytes.includes(0)) return "ascii";
  const { detect } = createRequire(import.meta.url)("jschardet").chardet as typeof chardet;
  const options = { includeEncodings: ENCODINGS, noMatchEncoding: "iso-8859-1", maxBytes: bytes.length };
  return detect(bytes, options).encoding ?? "utf-8";
}

/** Drops a byte-order mark. Bytes that are not text decode to a string with zeros or replacement characters in it. */
export function decodeText(bytes: Buffer): string {
  return iconv.decode(bytes, detectEncoding(bytes));
}

/** Decodes a stream in one encoding, which is detected where the stream first leaves ASCII. */
export async function* decodeChunks(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decoder: ReturnType<typeof iconv.getDecoder> | undefined;
  // The first such chunk waits for the next, in case its only non-ASCII character is cut in two.
  let held: Buffer | undefined;
  for await (const chunk of chunks) {
    if (decoder !== undefined) yield decoder.write(chunk);
    else if (held !== undefined) {
      const sample = Buffer.concat([held, chunk]);
      decoder = iconv.getDecoder(detectEncoding(sample));
      yield decoder.write(sample);
    } else if (detectEncoding(chunk) === "ascii") yield chunk.toString("latin1");
    else held = chunk;
  }
  yield decoder === undefined ? decodeText(held ?? Buffer.alloc(0)) : (decoder.end() ?? "");
}
