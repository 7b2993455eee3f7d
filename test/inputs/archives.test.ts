import { truncateSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { InputError } from "../../src/base/problems.js";
import { hasZstd, oracleGeneral, refusalOf, rowsAt, rowsOf, save, saver, surveyAt, surveyOf, zstd } from "./files.js";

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
  it("gives the rows of the plain file, from one member or several", () => {
    const parts = [LONG.subarray(0, 3), Buffer.alloc(0), LONG.subarray(3, 200_001), LONG.subarray(200_001)];
    const plain = JSON.stringify(rowsOf(LONG));
    expect(JSON.stringify(rowsOf(compress(LONG)))).toBe(plain);
    expect(JSON.stringify(rowsOf(Buffer.concat(parts.map((part) => compress(part)))))).toBe(plain);
    expect(surveyOf(compress(SHORT))).toMatchObject({ compression, format: "csv", rows: 40 });
  });

  it("holds a binary trace, whose last record must be whole", async () => {
    const bytes = oracleGeneral(Array.from({ length: 6000 }, (_, n) => [n, n, 1]));
    expect(surveyOf(compress(bytes))).toMatchObject({ format: "oracle-general", rows: 6000, spanMs: 5_999_000 });
    expect(await refusalOf(() => surveyOf(compress(bytes.subarray(0, -1))))).toMatch(
      /^: record 6000: the file ends 23 bytes/,
    );
  });

  it("is refused wherever it is cut", async () => {
    const [archive, write] = [compress(SHORT), saver()];
    for (let length = 4; length < archive.length; length++) {
      expect(await refusalOf(() => surveyAt(write(archive.subarray(0, length))))).toMatch(/cut short/);
    }
    expect(await refusalOf(() => surveyOf(compress(LONG).subarray(0, -9)))).toMatch(
      /^:\d{5}: the \w+ data is cut short/,
    );
  });

  it("is refused with something after its end", async () => {
    expect(await refusalOf(() => surveyOf(Buffer.concat([compress(SHORT), SHORT])))).toMatch(/data is corrupt/);
  });

  it("never gives other rows after a bit is flipped", () => {
    const [archive, write, rows] = [compress(SHORT), saver(), rowsOf(SHORT)];
    const flip = (offset, bit) => {
      try {
        return rowsAt(write(archive.map((byte, index) => (index === offset ? byte ^ (1 << bit) : byte))));
      } catch (error) {
        if (error instanceof InputError) return rows;
        throw error;
      }
    };
    const offsets = fc.integer({ min: 4, max: archive.length - 1 });
    fc.assert(
      fc.property(offsets, fc.nat(7), (offset, bit) => void expect(flip(offset, bit)).toEqual(rows)),
      { seed: 1, numRuns: 300 },
    );
  });
});

it("takes zeros after a gzip member for padding", () => {
  expect(rowsOf(Buffer.concat([gzipSync(SHORT), Buffer.alloc(70_000)]))).toEqual(rowsOf(SHORT));
});

describe.skipIf(!hasZstd)("zstd's own frames", () => {
  it("pass the checksum at lengths on either side of a stripe", () => {
    const keys = Array.from({ length: 14 }, (_, n) => "1".repeat(5 * n + 1));
    const archive = Buffer.concat(keys.map((key) => zstd(`${key}\n`)));
    expect(rowsOf(archive).map(({ key }) => key)).toEqual(keys);
  });

  it.each([["--no-check"], ["-9"], [`--stream-size=${LONG.length}`], ["--long=25"]])("are read with %s", (flag) => {
    const skippable = Buffer.from([0x5a, 0x2a, 0x4d, 0x18, 2, 0, 0, 0, 7, 7]);
    expect(surveyOf(Buffer.concat([skippable, zstd(LONG, flag), skippable])).rows).toBe(30_000);
  });
});

describe("a gigabyte", () => {
  const gzipRuns = (byte) => Buffer.concat(Array(1024).fill(gzipSync(Buffer.alloc(2 ** 20, byte))));

  it.each([
    ["on one line, in gzip", () => gzipRuns(65), /^:1: the line is over the limit of 64 KiB/],
    ["on one line, in zstd", () => zstdRuns(65, 8192), /^:1: the line is over the limit of 64 KiB/],
    ["of newlines", () => zstdRuns(10, 8192), /^:\d+: over 16 MiB of blank lines/],
    ["of zeros", () => gzipRuns(0), /^: record 1: the record is all zeros/],
    ["of window", () => zstdRuns(65, 1, 30), /window of 1024 MiB is over the limit of 32 MiB/],
  ])("%s is refused", async (_, archive, message) => {
    expect(await refusalOf(() => surveyOf(archive()))).toMatch(message);
  });

  it("in a plain file is refused at its first long line", async () => {
    const path = save(Buffer.concat([SHORT, Buffer.alloc(100_000, 65)]));
    truncateSync(path, 2 ** 30);
    expect(await refusalOf(() => surveyAt(path))).toMatch(
      /^:42: (the line is over the limit|the line holds a zero byte)/,
    );
  });
});
