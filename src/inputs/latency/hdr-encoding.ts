import { inflateSync } from "node:zlib";

// HdrHistogram's compressed encoding, version 2. All numbers in its two preambles are big-endian.

/** The second half of a cookie's last byte gives the version. The first half, a word size, does not matter here. */
const COOKIE = { plain: 0x1c849303, compressed: 0x1c849304, mask: 0xffffff0f };
const OUTER_BYTES = 8;
const OFFSET = { length: 4, digits: 12, lowest: 16, counts: 40 };
const DIGITS_MAX = 5;
const INFLATED_BYTES_MAX = 16 * 2 ** 20;
const VARINT_BYTES_MAX = 9;
const DAMAGED = "the histogram is cut short or damaged.";

/** Adds each count to `counts`, under the middle of its bucket. Returns why the bytes cannot be decoded, if so. */
export function addEncodedHistogram(compressed: Buffer, counts: Map<number, number>): string | undefined {
  if (compressed.length < OUTER_BYTES) return DAMAGED;
  if ((compressed.readUInt32BE(0) & COOKIE.mask) !== COOKIE.compressed)
    return "the histogram is not of whole numbers in version 2 of the encoding. Print it as a table of percentiles.";
  let bytes: Buffer;
  try {
    bytes = inflateSync(compressed.subarray(OUTER_BYTES), { maxOutputLength: INFLATED_BYTES_MAX });
  } catch {
    return DAMAGED;
  }
  if (bytes.length < OFFSET.counts || (bytes.readUInt32BE(0) & COOKIE.mask) !== COOKIE.plain) return DAMAGED;
  const end = OFFSET.counts + bytes.readUInt32BE(OFFSET.length);
  const [digits, lowest] = [bytes.readUInt32BE(OFFSET.digits), Number(bytes.readBigInt64BE(OFFSET.lowest))];
  if (end > bytes.length || digits > DIGITS_MAX || lowest < 1) return DAMAGED;

  // The first 2 × half buckets have the least width, and each further run of `half` buckets is twice as wide.
  const half = 2 ** (Math.ceil(Math.log2(2 * 10 ** digits)) - 1);
  const leastWidth = 2 ** Math.floor(Math.log2(lowest));
  for (let [at, index] = [OFFSET.counts, 0]; at < end; ) {
    let zigzag = 0;
    for (let place = 0, isLast = false; !isLast; place++) {
      if (at === end) return DAMAGED;
      const byte = bytes[at++] as number;
      isLast = byte < 128 || place === VARINT_BYTES_MAX - 1;
      zigzag += (isLast ? byte : byte - 128) * 128 ** place;
    }
    // An odd number stands for a negative count, which is a run of empty buckets.
    const isRun = zigzag % 2 === 1;
    const doublings = Math.max(0, Math.floor(index / half) - 1);
    const width = leastWidth * 2 ** doublings;
    const value = (index - doublings * half) * width + Math.floor(width / 2);
    if (!(value <= 2 ** 63)) return DAMAGED;
    if (!isRun && zigzag > 0) counts.set(value, (counts.get(value) ?? 0) + zigzag / 2);
    index += isRun ? (zigzag + 1) / 2 : 1;
  }
  return undefined;
}
