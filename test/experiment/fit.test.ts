import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { openFieldsOf } from "../../src/experiment/fit/emulation.js";
import { minimizeSquares } from "../../src/experiment/fit/least-squares.js";
import { loadsOf } from "../../src/experiment/fit/loads.js";
import { QueueModel } from "../../src/experiment/fit/queue-model.js";
import { fit } from "../../src/index.js";
import { readMeasurements } from "../../src/inputs/measurements/read.js";
import { rebuildReport } from "../../src/report/write-report.js";
import { cli, scratchFolder } from "../support/cli.js";
import { ONE_SERVER } from "../support/topologies.js";

function read(text, loads = []) {
  const { rows } = readMeasurements([join(scratchFolder({ "m.txt": text }), "m.txt")], loads);
  return loadsOf(rows).loads.map(({ threads, rate, measured }) => ({ threads, rate, ...measured }));
}

describe("measurements", () => {
  const clean = [
    { threads: 1, throughput: 2000, p50: 0.45, p99: 1.5 },
    { threads: 8, throughput: 9000, p50: 0.8, p99: 4 },
  ];

  it.each([
    ["clean", "threads,throughput,p50_ms,p99_ms\n1,2000,0.45,1.5\n8,9000,0.8,4\n"],
    [
      "from a spreadsheet",
      "\uFEFFsep=;\r\nThreads;Throughput (ops/s);P50 latency (ms);P99 (ms);;\r\n8;9000;0,8;4;;\r\n1;2000;0,45;1,5;;\r\n;;;;;\r\n",
    ],
    [
      "in UTF-16, with tabs",
      Buffer.from("\uFEFFthreads\tthroughput\tp50_us\tp99_us\n1\t2000\t450\t1500\n8\t9000\t800\t4000", "utf16le"),
    ],
    [
      "with units in cells",
      'Load test\n\nnote,threads,qps,median,p99\n"a, b",1,2000,450us,1.5 ms\nc,8,9000,0.8ms,0.004s\n',
    ],
    ["with a repeated load", "threads,throughput,p50_ms,p99_ms\n1,1000,0.45,1.5\n8,9000,0.8,4\n1,4000,0.45,\n"],
  ])("read the same when %s", (_, text) => {
    expect(read(text)).toEqual(clean);
  });

  it.each([
    ["rate,p50_ms,p99_ms\n100,5,3", /m.txt:2: p99 \(3 ms\) is below p50/],
    ["rate,p50,p99\n100,5,9", /m.txt:1: p50: has no unit/],
    ["rate,p50_ms\n100,1,5", /m.txt:2: has 3 cells/],
    ["rate,p50_ms\n", /has no rows/],
    ["rate,p50_ms\n100,fast", /m.txt:2: p50_ms: "fast" is not a number/],
    ["threads,rate,p50_ms\n4,100,1", /both threads and a rate/],
    ["threads,throughput,mean_ms\n4,8000,500", /4 threads cannot reach/],
    ["p50_ms,p99_ms\n1,2", /does not say at what load/],
    ["rate,throughput\n100,100", /no latency to fit/],
    ["hello", /m.txt:1: expected a header/],
  ])("%j is refused", (text, cause) => {
    expect(() => read(text)).toThrow(cause);
  });

  it("keep only the throughput of an overloaded rate", () => {
    expect(read("rate,throughput,p50_ms\n100,100,2\n900,500,4000")[1]).toEqual({ rate: 900, throughput: 500 });
  });

  it("come from YCSB, with the load on its command line", () => {
    const outputOf = (flags, us) =>
      `Command line: -db x -t ${flags}\nStarting test.\n[OVERALL], RunTime(ms), 1000\n[OVERALL], Throughput(ops/sec), 2000.5\n` +
      `[CLEANUP], Operations, 4\n[READ], Operations, 1900\n[READ], AverageLatency(us), ${us}\n[READ], 99thPercentileLatency(us), 9000\n` +
      "[UPDATE], Operations, 100\n[UPDATE], AverageLatency(us), 7\n";
    expect(read(outputOf("-threads 4", 1900.5) + outputOf("-threads 9 -target 2000", 500))).toEqual([
      { rate: 2000, throughput: 2000.5, mean: 0.5, p99: 9 },
      { threads: 4, throughput: 2000.5, mean: 1.9005, p99: 9 },
    ]);
  });

  it("come from wrk2, without its uncorrected latencies", () => {
    const text = `Running 30s test @ http://localhost/
  2 threads and 100 connections
    Latency     1.20ms  400.00us  12.50ms   68.46%
  Latency Distribution (HdrHistogram - Recorded Latency)
 50.000%  900.00us
 99.000%    5.10ms
 99.900%    1.02s
       Value   Percentile   TotalCount 1/(1-Percentile)
       2.500     0.950000        37000        20.00
  Latency Distribution (HdrHistogram - Uncorrected Latency (measured without taking delayed starts into account))
 50.000%  100.00us
Requests/sec:   1999.50`;
    expect(read(text)).toEqual([
      { rate: 1999.5, throughput: 1999.5, mean: 1.2, p50: 0.9, p95: 2.5, p99: 5.1, p999: 1020 },
    ]);
  });

  it("come from redis-benchmark, once its connections are given", () => {
    const text = `"test","rps","avg_latency_ms","min_latency_ms","p50_latency_ms","p95_latency_ms","p99_latency_ms","max_latency_ms"
"SET","10.00","9","9","9","9","9","9"\n"GET","80000.00","0.350","0.100","0.320","0.500","0.700","2.000"\n`;
    expect(() => read(text)).toThrow(/Add --threads/);
    expect(read(text, [{ threads: 50 }])).toEqual([
      { threads: 50, throughput: 80_000, mean: 0.35, p50: 0.32, p95: 0.5, p99: 0.7 },
    ]);
  });
});

it("the queue model agrees with M/M/1, and a stall of a tenth of the time costs a closed loop a tenth", () => {
  const model = new QueueModel(ONE_SERVER, 60_000);
  const hardware = { slots: 1, serviceMs: { kind: "exponential", mean: 1 }, stalls: null, delayMs: 0 };
  const [open] = model.predict(hardware, [{ rate: 500 }]);
  expect(open.mean / 2).toBeCloseTo(1, 1);
  expect(open.p99 / (2 * Math.log(100))).toBeCloseTo(1, 1);
  const stalls = { everyMs: { kind: "constant", value: 90 }, forMs: { kind: "constant", value: 10 } };
  expect(model.predict({ ...hardware, stalls }, [{ threads: 4 }])[0].throughput / 900).toBeCloseTo(1, 1);
});

it("the queue model adds the delay only to the messages that stay in their region", () => {
  const model = new QueueModel({ ...ONE_SERVER, localShare: 0.25, distanceMs: 3 }, 1000);
  const hardware = { slots: 50, serviceMs: { kind: "constant", value: 1 }, stalls: null, delayMs: 2 };
  expect(model.predict(hardware, [{ rate: 10 }])[0].mean).toBeCloseTo(1 + 0.25 * 2 * 2 + 3);
});

it("least squares moves one unknown while another is held at its bound", async () => {
  const unknowns = [
    { min: 0, max: 1, step: 0.01 },
    { min: -9, max: 9, step: 0.01 },
  ];
  const { point } = await minimizeSquares(async ([x, y]) => [x - 1.2, 10 * (x + y - 4)], unknowns, [0, 0], 30);
  expect(point[0]).toBe(1);
  expect(point[1]).toBeCloseTo(3, 1);
});

it("a field is open unless it is written for every server", () => {
  const written = {
    network: { delay: "1ms" },
    servers: { groups: { a: { slots: 1, service: "1ms" }, b: { slots: 2 } } },
  };
  expect([...openFieldsOf(written)]).toEqual(["servers.service", "servers.stalls"]);
});

describe("a fit", () => {
  const scenario = {
    network: { delay: "0ms" },
    servers: { count: 1, slots: 1, stalls: "none" },
    clients: { count: 1 },
  };

  it("recovers M/M/1 from theory's figures, and keeps what was written", async () => {
    const rowAt = (rate) => ({
      rate,
      mean_ms: 1000 / (1000 - rate),
      p50_ms: 693 / (1000 - rate),
      p99_ms: 4605 / (1000 - rate),
    });
    const out = join(scratchFolder(), "out");
    const result = await fit(scenario, { to: [rowAt(200), rowAt(500)], requests: 8000, jobs: 1, out });
    expect(result).toMatchObject({
      verdict: "good",
      kept: ["servers.slots", "servers.stalls", "network.delay"],
      scenario,
    });
    const { scale, shape } = result.fitted["servers.service"].weibull;
    expect(Number.parseFloat(scale)).toBeCloseTo(1, 1);
    expect(shape).toBeCloseTo(1, 1);
    expect(Math.abs(result.loads[1].leftOut.p50 / 1.386 - 1)).toBeLessThan(0.1);
    expect(readFileSync(rebuildReport(out), "utf8")).toMatch(/left out/);
  });

  it("is poor, and exits with 1, if the written delay alone is longer than the median", async () => {
    const cwd = scratchFolder({ "s.yaml": JSON.stringify({ ...scenario, network: { delay: "5ms" } }) });
    const { code, stdout } = await cli(
      ["fit", "s.yaml", "--rate", "100/s", "--p50", "2ms", "--requests", "5000", "--jobs", "1"],
      { cwd },
    );
    expect(code).toBe(1);
    expect(stdout).toMatch(/The fit is poor. It misses p50.*One load says little about capacity/s);
  });
});
