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
const timed = (total_ios, scale = 1, name = "clat_ns") =>
  job(total_ios, 1e6 * scale, 2.5e6 * scale, 8e6 * scale, name).read;
const WRK2_FOOTER = "-----\n  9 requests in 30.00s, 3.86MB read\nRequests/sec:     33.33\nTransfer/sec:    131.65KB\n";
const HGRM_US = "Value Percentile\n1000 0\n2500 0.5\n8000 1\n";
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
    "fio that synced each write": [fio({ write: timed(9, 0.01), sync: timed(8, 1, "lat_ns") })],
    "fio that synced only at its end": [fio({ write: timed(9), sync: timed(1, 50, "lat_ns") })],
    "fio's syncs, for a disk's sync": [fio({ read: timed(9, 3), sync: timed(1, 1, "lat_ns") }), { isSync: true }],
    "fio's writes, when selected": [fio({ read: timed(9, 3), write: timed(9) }), { select: "write" }],
    hgrm: [HGRM],
    wrk2: [`Running 30s test\n  Thread Stats   Avg\n  Req/Sec   1.0k\n${HGRM}${WRK2_FOOTER}{\n"script": 1\n}\n`],
    "wrk2 with its uncorrected table": [`${HGRM}(HdrHistogram - Uncorrected Latency)\n${HGRM_US}${WRK2_FOOTER}`],
    "hgrm with a unit in its title": [`Run of 30 seconds\nLatencies, in MICROSECONDS\n${HGRM_US}`],
    "hgrm with a unit in its header": [HGRM_US.replace("Value", "Value (µs)")],
    "hgrm under titles that only seem to name units": [
      `Second run, in us-east, in US\nTimeout (ns): 5\n#[StartTime: 1.5 (seconds since epoch)]\n${HGRM}`,
    ],
    "hgrm with a given unit over its title's": [`in nanoseconds\n${HGRM}`, { unit: "ms" }],
    "hgrm with commas only in its header": [HGRM.replace(/.*/, "Value, Percentile, TotalCountIncludingThisValue")],
    "hgrm with decimal commas": [HGRM.replaceAll(".", ",")],
    "hgrm amid other output": [`Running 30s test\n 50.000% 2.5ms\n${HGRM}-----\n9 requests in 30s\n`],
    "hgrm as CSV in us": ['"Percentile","Value"\r\n0,1000\r\n0.5,2500\r\n1,8000', { unit: "us" }],
    samples: ["8\n1\n2.5\n", { unit: "ms" }],
    "samples from a spreadsheet": [
      Buffer.from('\ufeffRun 5\r\nLatency (us);\r\n"8000";\r\n\r\n1000;\r\n2500,0;', "utf16le"),
    ],
    "samples with a unit in their title": ["Measured in microseconds\nlatency\n8000\n1000\n2500\n"],
    "samples with decimal commas under a unit": ["Latency, ms\n8,0\n1,0\n2,5\n"],
    "samples beside remarks": ["latency_ms,Remarks\n8\n1,checked\n,failed\n2.5,\n"],
    "samples beside other numbers": ["Run 5\nstart_ms;Response time (us);size\n1;8000;5\n2;1000;5\n3;2500,0;5\n"],
    "samples under a title like a header": ["Latency,Monday\nn,latency_ms\n1,8\n2,1\n3,2.5\n"],
    "samples between spaces": ["n usec_latency\n1 8000\n2 1000\n3 2500\n"],
    "the selected column of samples": ["read_ms,write_ms\n5,8\n5,1\n5,2.5\n", { select: "Write ms" }],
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
    [":1: the rows may have two columns, or decimal commas", "latency,Monday\n1,25\n2,31\n"],
    [':1: "read_ms", "write_ms" could each hold the latencies', "read_ms,write_ms\n1.5,2\n"],
    [':1: the column "count" suggests a summary', "latency_ms,count\n1.5,900\n"],
    [':1: there is no column "raed_ms". Did you mean', "read_ms,n\n1.5,2\n", { select: "raed_ms" }],
    [':2: "n/a" is not a number', "latency_ms,Remarks\nn/a,failed\n2.5,checked\n"],
    [':3: "Total" is not a sample', "n,latency\n1,2\nTotal,2\n"],
    [":3: the row has 3 cells and the header has 2", "n,latency\n1,2\n2,3,5\n"],
    [":2: the text above the data names both us and ns", `in microseconds\nin nanoseconds\n${HGRM}`, {}],
    [":1: the header says us, but", HGRM.replace("Value", "Value(us)")],
    [":1: no header names the columns Value and Percentile. wrk2", `  Thread Stats   Avg\n${WRK2_FOOTER}`],
    [': no job has percentiles for "sync"', fio({ write: timed(9), sync: { total_ios: 9 } })],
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
