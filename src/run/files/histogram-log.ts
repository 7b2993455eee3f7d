import { openSync } from "node:fs";
import { deflateSync } from "node:zlib";
import type { tailrace as wire } from "#wire";
import { BUCKET_COUNT, middleOf } from "../../metrics/buckets.js";
import { StreamFile } from "./stream-file.js";

const NS_PER_MS = 1e6;
const HEADER = [
  "#[Histogram log format version 1.3]",
  "#[Latency in nanoseconds, and times in seconds, of scenario time]",
  "#[StartTime: 0.000 (seconds since epoch)]",
  '"StartTimestamp","Interval_Length","Interval_Max","Interval_Compressed_Histogram"',
];
const COOKIE = { plain: 0x1c849313, compressed: 0x1c849314 };
const PREAMBLE_BYTES = 40;
const SIGNIFICANT_DIGITS = 3;
const VARINT_BYTES_MAX = 8;
/** From 1,024 ns up, HdrHistogram's bucket index is ours minus a fixed shift. Below that, its buckets are 1 ns wide. */
const FIRST_SHARED_BUCKET = 10 << 10;
const INDEX_SHIFT = 9 << 10;

/**
 * Writes HdrHistogram's interval log, with a line for each interval of the timeline in which requests ended. The
 * library is not used because it takes 4 ms to encode a line, which on a small machine would keep a host off its core.
 */
export class HistogramLog extends StreamFile {
  private readonly counts = new Float64Array(BUCKET_COUNT);
  private readonly encoded = Buffer.alloc(PREAMBLE_BYTES + BUCKET_COUNT * VARINT_BYTES_MAX);

  constructor(
    path: string,
    private readonly sampleMs: number,
  ) {
    super(path, openSync(path, "w"));
    this.write(`${HEADER.join("\n")}\n`);
  }

  add(atMs: number, latencies: readonly wire.Histogram[]): void {
    let topBucket = 0;
    for (const { buckets, counts } of latencies) {
      for (let position = 0; position < buckets.length; position++) {
        const bucket = buckets[position] as number;
        (this.counts[indexOf(bucket)] as number) += counts[position] as number;
        if (bucket > topBucket) topBucket = bucket;
      }
    }
    const numbers = [atMs / 1000, this.sampleMs / 1000, middleOf(topBucket)].map((value) => value.toFixed(3));
    const compressed = deflateSync(this.encode(topBucket), { level: 1 });
    const preamble = Buffer.alloc(8);
    preamble.writeInt32BE(compressed.length, preamble.writeInt32BE(COOKIE.compressed));
    this.write(`${numbers.join()},${Buffer.concat([preamble, compressed]).toString("base64")}\n`);
  }

  /** Encodes the counts and clears them. In the format's version 2, the number -n stands for n empty buckets. */
  private encode(topBucket: number): Buffer {
    const { counts, encoded } = this;
    const topIndex = indexOf(topBucket);
    let [end, empty] = [PREAMBLE_BYTES, 0];
    for (let index = 0; index <= topIndex; index++) {
      const count = counts[index] as number;
      if (count === 0) empty++;
      else {
        if (empty > 0) end = writeVarint(encoded, end, 2 * empty - 1);
        end = writeVarint(encoded, end, 2 * count);
        empty = 0;
      }
    }
    counts.fill(0, 0, topIndex + 1);
    encoded.writeInt32BE(COOKIE.plain, 0);
    encoded.writeInt32BE(end - PREAMBLE_BYTES, 4);
    encoded.writeInt32BE(SIGNIFICANT_DIGITS, 12);
    // The least and the greatest value that it can hold, and the unit.
    encoded.writeBigInt64BE(1n, 16);
    encoded.writeBigInt64BE(BigInt(Math.ceil(2 * middleOf(Math.max(topBucket, FIRST_SHARED_BUCKET)) * NS_PER_MS)), 24);
    encoded.writeDoubleBE(1, 32);
    return encoded.subarray(0, end);
  }
}

function indexOf(bucket: number): number {
  return bucket >= FIRST_SHARED_BUCKET ? bucket - INDEX_SHIFT : Math.floor(middleOf(bucket) * NS_PER_MS);
}

/** Returns the position after the last byte written. */
function writeVarint(bytes: Uint8Array, at: number, value: number): number {
  let [position, rest] = [at, value];
  for (; rest > 127; rest = Math.floor(rest / 128)) bytes[position++] = (rest % 128) | 128;
  bytes[position] = rest;
  return position + 1;
}
