import { stringify } from "csv-stringify/sync";
import fc from "fast-check";
import { expect, it } from "vitest";
import { InputError } from "../../src/base/problems.js";
import { SEPARATORS, splitCells } from "../../src/inputs/csv/cells.js";
import { readLatencyFile } from "../../src/inputs/latency-file.js";
import { readRoundTrips } from "../../src/inputs/round-trips.js";
import { readLines } from "../../src/inputs/stream/lines.js";
import { joinKey } from "../../src/inputs/trace/keys.js";
import { nsBetween, parseTimestamp } from "../../src/inputs/trace/timestamps.js";
import { cli, scratchFolder } from "../support/cli.js";
import { REFERRER, rowsAt, saver, summaryAt } from "./files.js";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 300 });
const checkAsync = (...parts) => fc.assert(fc.asyncProperty(...parts), { seed: 1, numRuns: 150 });
const textFrom = (units, limits) => fc.string({ unit: fc.constantFrom(...units), ...limits });
const separators = fc.constantFrom(...SEPARATORS);

it("splits what a CSV library wrote", () => {
  check(fc.array(textFrom('a,;|\t" é'), { minLength: 1 }), separators, (cells, delimiter) => {
    const line = stringify([cells], { delimiter, eof: false, quoted_match: /^\s|\s$/ });
    expect(splitCells(line, delimiter)).toEqual(cells);
  });
});

it("finds the same lines wherever chunks end", async () => {
  const texts = textFrom(["a", "é", "😀", "\n", "\r", "\r\n"], { maxLength: 30 });
  const steps = fc.integer({ min: 1, max: 5 });
  await checkAsync(texts, steps, fc.constantFrom("utf8", "utf16le"), async (text, step, encoding) => {
    const bytes = Buffer.from(`\ufeff${text}`, encoding);
    async function* chunks() {
      yield bytes.subarray(0, 3);
      for (let offset = 3; offset < bytes.length; offset += step) yield bytes.subarray(offset, offset + step);
    }
    const lines = [];
    for await (const batch of readLines({ chunks })) lines.push(...batch);
    expect(lines).toEqual(
      text.split(/\r\n|\r|\n/).flatMap((text, index) => (text === "" ? [] : { text, line: index + 1 })),
    );
  });
});

it("subtracts timestamps as big integers do", () => {
  const inSeconds = (ns) => `${ns / 10n ** 9n}.${String(ns % 10n ** 9n).padStart(9, "0")}`;
  check(fc.bigInt(0n, 2n ** 64n), fc.bigInt(0n, 2n ** 52n), (from, gap) => {
    expect(nsBetween(parseTimestamp(`${from}`), parseTimestamp(`${from + gap}`), "ns")).toBe(Number(gap));
    expect(nsBetween(parseTimestamp(inSeconds(from)), parseTimestamp(inSeconds(from + gap)), "s")).toBe(Number(gap));
  });
});

it("joins only equal parts into equal keys", () => {
  const pair = fc.array(textFrom(":\\a", { maxLength: 3 }), { minLength: 2, maxLength: 2 });
  check(fc.uniqueArray(pair, { selector: JSON.stringify, minLength: 50 }), (pairs) => {
    expect(new Set(pairs.map(joinKey)).size).toBe(pairs.length);
  });
});

it("reads back any table, however it is written", async () => {
  const write = saver();
  const request = fc.record({
    key: textFrom('k1,;" é', { minLength: 1 }),
    size: fc.nat(),
    op: fc.constantFrom("read", "write"),
  });
  const style = fc.record({
    columns: fc.shuffledSubarray(["time", "key", "size", "op"], { minLength: 4 }),
    delimiter: separators,
    record_delimiter: fc.constantFrom("\n", "\r\n", "\r"),
    quoted: fc.boolean(),
    bom: fc.boolean(),
    eof: fc.boolean(),
  });
  await checkAsync(fc.array(request, { minLength: 1 }), style, async (requests, options) => {
    const timed = requests.map((fields, time) => ({ ...fields, time }));
    const path = write(stringify(timed, { ...options, header: true, quoted_match: /^\s|\s$/ }));
    expect(await rowsAt(path)).toEqual(
      timed.map(({ time, key, size, op }) => ({ timeMs: 1000 * time, key, sizeBytes: size, kind: op })),
    );
  });
});

it.each([
  ["a trace", summaryAt],
  ["a trace by position", (path) => summaryAt(path, { columns: { key: 2, time: 1 } })],
  ["latencies", (path) => readLatencyFile(path, { unit: "ms" }, REFERRER)],
  ["round trips", (path) => readRoundTrips(path, REFERRER)],
])("any file is read as %s, or explained", async (_, read) => {
  const write = saver();
  const words = [
    "key",
    "time",
    "op_count",
    "Value Percentile",
    '{"jobs":[',
    "]}",
    "1",
    "0.5",
    "1e999",
    "ms",
    "a",
    "\0",
  ];
  const fragments = textFrom([...words, ...'\n\n\n,,,; \t"-'], { maxLength: 30, size: "max" });
  await checkAsync(fc.oneof(fragments, fragments, fc.uint8Array({ maxLength: 96, size: "max" })), async (content) => {
    let outcome = "";
    try {
      outcome = (await read(write(content))).notices[0];
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      outcome = error.message;
    }
    expect(outcome).toContain("/input");
  });
});

it.each([
  ["lists", "[]", (alias) => `[${Array(9).fill(alias)}]`],
  ["pairs", "x", (alias) => `[${alias}, ${alias}]`],
  ["merges", "{}", (alias) => `{ <<: [${Array(9).fill(alias)}] }`],
])(
  "a scenario's alias bomb of %s is refused in a small heap",
  async (_, seed, level) => {
    const levels = Array.from({ length: 40 }, (_, n) => `k${n + 1}: &k${n + 1} ${level(`*k${n} `)}`);
    const cwd = scratchFolder({ "cluster.yaml": [`k0: &k0 ${seed}`, ...levels].join("\n") });
    const { code, stderr } = await cli(["check"], { cwd, nodeFlags: ["--max-old-space-size=96"] });
    expect([code, stderr]).toEqual([2, expect.stringMatching(/cluster.yaml:\d+: .*alias/)]);
  },
  20_000,
);
