import { truncateSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InputError } from "../../src/base/problems.js";
import { readHead } from "../../src/inputs/stream/lines.js";
import { Source } from "../../src/inputs/stream/source.js";
import {
  hasZstd,
  oracleGeneral,
  REFERRER,
  refusalOf,
  rowsAt,
  rowsOf,
  save,
  saver,
  summaryAt,
  summaryOf,
  zstd,
} from "./files.js";

const textOf = (count) =>
  Buffer.from(`time,key\n${Array.from({ length: count }, (_, n) => `${n},k${(n * 7919) % 10_007}\n`).join("")}`);
const LONG = textOf(30_000);
const SHORT = textOf(40);
const FRAME_MAGIC = [0x28, 0xb5, 0x2f, 0xfd];

/** A frame whose blocks each repeat one byte 131,072 times. */
function zstdRuns(byte, blockCount, windowLog = 17) {
  const blocks = Array.from({ length: blockCount }, (_, n) => [n === blockCount - 1 ? 3 : 2, 0, 0x10, byte]);
  return Buffer.from([...FRAME_MAGIC, 0, (windowLog - 10) << 3, ...blocks.flat()]);
}

describe.each([["gzip", gzipSync], ...(hasZstd ? [["zstd", zstd]] : [])])("%s", (compression, compress) => {
  it("gives the rows of the plain file, from one member or several", async () => {
    const parts = [LONG.subarray(0, 3), Buffer.alloc(0), LONG.subarray(3, 200_001), LONG.subarray(200_001)];
    const plain = JSON.stringify(await rowsOf(LONG));
    expect(JSON.stringify(await rowsOf(compress(LONG)))).toBe(plain);
    expect(JSON.stringify(await rowsOf(Buffer.concat(parts.map((part) => compress(part)))))).toBe(plain);
    expect(await summaryOf(compress(SHORT))).toMatchObject({ compression, format: "csv", rows: 40 });
  });

  it("holds a binary trace, whose last record must be whole", async () => {
    const bytes = oracleGeneral(Array.from({ length: 6000 }, (_, n) => [n, n, 1]));
    expect(await summaryOf(compress(bytes))).toMatchObject({ format: "oracle-general", rows: 6000, spanMs: 5_999_000 });
    expect(await refusalOf(() => summaryOf(compress(bytes.subarray(0, -1))))).toMatch(
      /^: record 6000: the file ends 23 bytes/,
    );
  });

  it("is refused wherever it is cut", async () => {
    const [archive, write] = [compress(SHORT), saver()];
    for (let length = 4; length < archive.length; length += length < 20 || length > archive.length - 20 ? 1 : 7) {
      expect(await refusalOf(() => summaryAt(write(archive.subarray(0, length))))).toMatch(/cut short/);
    }
    expect(await refusalOf(() => summaryOf(compress(LONG).subarray(0, -9)))).toMatch(
      /^:\d{4,5}: the \w+ data is cut short/,
    );
  });

  it("is refused with something after its end", async () => {
    expect(await refusalOf(() => summaryOf(Buffer.concat([compress(SHORT), SHORT])))).toMatch(/data is corrupt/);
  });

  it("never gives other rows after a bit is flipped", async () => {
    const [archive, write, rows] = [compress(SHORT), saver(), await rowsOf(SHORT)];
    const flip = async (offset, bit) => {
      try {
        return await rowsAt(write(archive.map((byte, index) => (index === offset ? byte ^ (1 << bit) : byte))));
      } catch (error) {
        if (error instanceof InputError) return rows;
        throw error;
      }
    };
    const offsets = fc.integer({ min: 4, max: archive.length - 1 });
    await fc.assert(
      fc.asyncProperty(offsets, fc.nat(7), async (offset, bit) => void expect(await flip(offset, bit)).toEqual(rows)),
      { seed: 1, numRuns: 40 },
    );
  });
});

it("takes zeros after a gzip member for padding", async () => {
  expect(await rowsOf(Buffer.concat([gzipSync(SHORT), Buffer.alloc(70_000)]))).toEqual(await rowsOf(SHORT));
});

it.each([1, 70_000])("refuses a gzip member behind %i zeros, and does not drop it", async (count) => {
  const archive = Buffer.concat([gzipSync(SHORT), Buffer.alloc(count), gzipSync(SHORT)]);
  expect(await refusalOf(() => summaryOf(archive))).toMatch(/the gzip data is corrupt/);
});

describe.skipIf(!hasZstd)("zstd frames", () => {
  it("may be many, and empty", async () => {
    expect(await rowsOf(Buffer.concat([...Array(5000).fill(zstd("")), zstd(SHORT)]))).toEqual(await rowsOf(SHORT));
  });

  it("are refused if the checksum is wrong", async () => {
    const archive = zstd(LONG);
    archive[archive.length - 1] ^= 1;
    expect(await refusalOf(() => summaryOf(archive))).toMatch(/^:\d{4,5}: the zstd data is corrupt/);
  });

  it("release their window when a file is abandoned", async () => {
    // Forty windows of 128 MiB would not fit in the decoder's memory at once.
    const source = await Source.open(save(zstd(LONG, "--long=27")), REFERRER);
    for (let count = 0; count < 40; count++) expect(await readHead(source)).toHaveLength(200);
  });

  it.each([["--no-check"], ["-9"], [`--stream-size=${LONG.length}`], ["--long=27"]])(
    "are read with %s",
    async (flag) => {
      const skippable = Buffer.from([0x5a, 0x2a, 0x4d, 0x18, 2, 0, 0, 0, 7, 7]);
      expect((await summaryOf(Buffer.concat([skippable, zstd(LONG, flag), skippable]))).rows).toBe(30_000);
    },
  );
});

describe("a gigabyte", () => {
  const gzipRuns = (byte) => Buffer.concat(Array(1024).fill(gzipSync(Buffer.alloc(2 ** 20, byte))));

  it.each([
    ["on one line, in gzip", () => gzipRuns(65), /^:1: the line is over the limit of 64 KiB/],
    ["on one line, in zstd", () => zstdRuns(65, 8192), /^:1: the line is over the limit of 64 KiB/],
    ["of newlines", () => zstdRuns(10, 8192), /^:\d+: over 2 million or 16 MiB of blank lines/],
    ["of zeros", () => gzipRuns(0), /^: record 1: the record is all zeros/],
    ["of window", () => zstdRuns(65, 1, 30), /a window over 128 MiB/],
  ])("%s is refused", async (_, archive, message) => {
    expect(await refusalOf(() => summaryOf(archive()))).toMatch(message);
  });

  it("in a plain file is refused at its first long line", async () => {
    const path = save(Buffer.concat([SHORT, Buffer.alloc(100_000, 65)]));
    truncateSync(path, 2 ** 30);
    expect(await refusalOf(() => summaryAt(path))).toMatch(
      /^:42: (the line is over the limit|the line holds a zero byte)/,
    );
  });
});
