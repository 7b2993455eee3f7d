import { isAscii } from "node:buffer";
import { createRequire } from "node:module";
import type iconv from "iconv-lite";
import type { chardet } from "jschardet";

/** Left to choose among all the encodings that it knows, the detector misreads short files. */
const ENCODINGS = ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "iso-8859-1"];
const require = createRequire(import.meta.url);

type Decoder = ReturnType<typeof iconv.getDecoder>;

/** Such bytes skip the libraries, which take 0.1 s to load and are too slow to run on every chunk of a trace. */
function isPlainAscii(bytes: Buffer): boolean {
  return isAscii(bytes) && !bytes.includes(0);
}

function decoderFor(bytes: Buffer): Decoder {
  const options = { includeEncodings: ENCODINGS, noMatchEncoding: "iso-8859-1", maxBytes: bytes.length };
  const { encoding } = (require("jschardet").chardet as typeof chardet).detect(bytes, options);
  return (require("iconv-lite") as typeof iconv).getDecoder(encoding ?? "utf-8");
}

/** Drops a byte-order mark. Bytes that are not text decode to a string with zeros or replacement characters in it. */
export function decodeText(bytes: Buffer): string {
  if (isPlainAscii(bytes)) return bytes.toString("latin1");
  // The detector allows for a sample that ends mid-character, so it would take a final Latin-1 letter for UTF-8.
  const decoder = decoderFor(Buffer.concat([bytes, Buffer.from("\n\n")]));
  return decoder.write(bytes) + (decoder.end() ?? "");
}

/** Decodes a stream in one encoding, which is detected from the first chunk that is not plain ASCII. */
export async function* decodeChunks(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decoder: Decoder | undefined;
  // That chunk is held until the next arrives, in case its only non-ASCII character is split between the two.
  let held: Buffer | undefined;
  for await (const chunk of chunks) {
    if (decoder !== undefined) yield decoder.write(chunk);
    else if (held !== undefined) {
      const sample = Buffer.concat([held, chunk]);
      decoder = decoderFor(sample);
      yield decoder.write(sample);
    } else if (isPlainAscii(chunk)) yield chunk.toString("latin1");
    else held = chunk;
  }
  yield decoder === undefined ? decodeText(held ?? Buffer.alloc(0)) : (decoder.end() ?? "");
}
