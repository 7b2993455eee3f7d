import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readLatencyFile } from "../../src/inputs/latency-file.js";
import { valueAt } from "./curves.js";
import { REFERRER, refusalOf, save, saver } from "./files.js";

const read = (content, options = {}) => readLatencyFile(save(content), options, REFERRER);
const job = (total_ios, min, median, max, name = "clat_ns") => ({
  read: { total_ios, [name]: { min, max, percentile: { "50.000000": median, "0.00": 0 } } },
});
const fio = (...jobs) => JSON.stringify({ "fio version": "fio-3.1", jobs }, null, 2);
const CURVE = [
  [0, 1],
  [50, 2.5],
  [100, 8],
];
const HGRM =
  "  Value Percentile TotalCount 1/(1-Percentile)\n\n1.000 0.000000 1 1.00\n2.500 0.500000 5 2.00\n8.000 1.000000 9\n#[Mean = 3]\n";

it.each(
  Object.entries({
    fio: [fio(job(9, 1e6, 2.5e6, 8e6))],
    "fio amid warnings": [`note: {depth} is capped\n${fio(job(9, 1e6, 2.5e6, 8e6))}\nDisk stats`],
    "fio with a figure that is not a number": [fio(job(9, 1e6, 2.5e6, 8e6)).replace('"min"', '"mean" : -nan,\n"min"')],
    "fio 2": [fio(job(9, 1e3, 2.5e3, 8e3, "clat"))],
    "fio with an idle job": [fio(job(0, 0, 0, 0), job(9, 1e6, 2.5e6, 8e6))],
    "fio's running reports": [`${fio(job(1, 1, 2, 3))}\n${fio(job(9, 1e6, 2.5e6, 8e6))}`],
    "fio that only wrote": [fio({ write: job(9, 1e6, 2.5e6, 8e6).read })],
    hgrm: [HGRM],
    "hgrm with decimal commas": [HGRM.replaceAll(".", ",")],
    "hgrm amid other output": [`Running 30s test\n 50.000% 2.5ms\n${HGRM}-----\n9 requests in 30s\n`],
    "hgrm as CSV in us": ['"Percentile","Value"\r\n0,1000\r\n0.5,2500\r\n1,8000', { unit: "us" }],
    samples: ["8\n1\n2.5\n", { unit: "ms" }],
    "samples from a spreadsheet": [
      Buffer.from('\ufeffRun 5\r\nLatency (us);\r\n"8000";\r\n\r\n1000;\r\n2500,0;', "utf16le"),
    ],
    "samples with units": [gzipSync("0.008 s\n# warm\n1000µs\n2.5ms\n")],
  }),
)("reads %s", async (_, [content, options]) => {
  expect((await read(content, options)).percentiles).toEqual(CURVE);
});

it("mixes fio's jobs by their numbers of I/Os", async () => {
  const { percentiles, notices } = await read(fio(job(300, 1e6, 2e6, 3e6), job(100, 10e6, 20e6, 30e6)));
  expect([37.5, 75, 87.5, 100].map((percent) => valueAt(percentiles, percent))).toEqual([2, 3, 20, 30]);
  expect(valueAt(percentiles, 75.001)).toBeCloseTo(10, 2);
  expect(notices).toEqual([expect.stringMatching(/read.clat_ns of 2 jobs, each weighted/)]);
});

it("says when it assumes a unit", async () => {
  expect((await read(HGRM)).notices).toEqual([expect.stringMatching(/3 rows in ms \(assumed/)]);
});

describe("a big file of samples", () => {
  const COUNT = 200_000;
  const curveOf = async (quantile) =>
    (
      await read(Array.from({ length: COUNT }, (_, n) => quantile((((n * 7919) % COUNT) + 0.5) / COUNT)).join("\n"), {
        unit: "ms",
      })
    ).percentiles;

  it("keeps a Pareto's far tail", async () => {
    const pareto = (share) => (1 - share) ** (-1 / 1.5);
    const curve = await curveOf(pareto);
    expect(curve.length).toBeLessThanOrEqual(200);
    for (const percent of [10, 50, 97, 99, 99.9, 99.97, 99.99]) {
      expect(Math.abs(valueAt(curve, percent) / pareto(percent / 100) - 1)).toBeLessThan(0.02);
    }
  });

  it("puts next to nothing between two modes", async () => {
    const curve = await curveOf((share) => (share < 0.8337 ? 0.1 : 10));
    expect([valueAt(curve, 83.3), valueAt(curve, 83.45)]).toEqual([0.1, 10]);
  });
});

it("always gives a well-formed curve between the extremes", async () => {
  const write = saver();
  const samples = fc.array(fc.oneof(fc.nat(3), fc.nat(1e9)), { minLength: 1, maxLength: 600, size: "max" });
  const jobs = fc.array(fc.array(fc.integer({ min: 1, max: 6 }), { minLength: 3, maxLength: 3 }), { minLength: 1 });
  const files = fc.oneof(
    samples.map((values) => [values.join("\n"), values]),
    jobs.map((all) => [fio(...all.map((values) => job(values[0], ...values.toSorted()))), all.flat()]),
  );
  const isWellFormed = async ([content, valuesNs]) => {
    const { percentiles } = await readLatencyFile(write(content), { unit: "ns" }, REFERRER);
    expect(percentiles.length).toBeLessThanOrEqual(200);
    expect([percentiles[0], percentiles.at(-1)]).toEqual([
      [0, Math.min(...valuesNs) / 1e6],
      [100, Math.max(...valuesNs) / 1e6],
    ]);
    const falls = percentiles
      .slice(1)
      .filter(([percent, value], n) => percent <= percentiles[n][0] || value < percentiles[n][1]);
    expect(falls).toEqual([]);
  };
  await fc.assert(fc.asyncProperty(files, isWellFormed), { seed: 1, numRuns: 150 });
});

it.each(
  [
    [":1: 4 has no unit", "4\n5\n", {}],
    [':2: "-5" is negative', "4\n-5\n"],
    [':2: "about 4" is not a number', "latency_ms\nabout 4\n5\n"],
    [':1: "#DIV/0!" is not a number', "#DIV/0!\n5\n"],
    [':1: "NaN" is not a number', "NaN\n5\n"],
    [':1: "1,234" may be a decimal or thousands', "1,234\n987\n"],
    [':1: "1, 250, 0" is not one number', "1, 250, 0\n"],
    [':1: "id,latency" names two columns', "id,latency\n1,25\n2,31\n"],
    [":1: the header says us, but the unit given is ms", "latency_us\n4\n"],
    [":1: expected fio's JSON", "hello\n"],
    [":4: the table ends before the percentile 1.0", HGRM.split("8.000")[0]],
    [":4: the row is below the one before it", HGRM.replace("2.500", "0.500")],
    [":7: a second histogram", HGRM + HGRM],
    [":3: the JSON is cut short", '{\n"jobs": [\n{'],
    [":3: not valid JSON", 'note\n{\n"jobs": [] []}'],
    [': there is no list of "jobs"', "{}"],
    [": no job has latency percentiles", fio(job(0, 0, 0, 0))],
    [": jobs.0.read.clat_ns.percentile: expected percents", fio(job(1, 1, "fast", 3))],
    [":1: there is no JSON", "4\n", { format: "fio" }],
  ].map(([start, content, options = { unit: "ms" }]) => [start, content, options]),
)("refuses with %j", async (start, content, options) => {
  expect((await refusalOf(() => read(content, options))).slice(0, start.length)).toBe(start);
});
