// What the report and the other views say of expectations, groups, traces and cells' events.
import { describe, expect, it } from "vitest";
import { verdictsOfRun } from "../../src/apps/cli/ci/checks.js";
import { summarize } from "../../src/apps/cli/summary.js";
import { describeChange } from "../../src/report/against-text.js";
import { marksOfCells } from "../../src/report/cell-marks.js";
import { describeValue } from "../../src/report/measured-text.js";
import { chartsIn } from "../../src/report/page.js";
import { runReport } from "../../src/report/run-report.js";
import { applyThreshold, parseThreshold } from "../../src/scenario/expectations/threshold.js";
import { runVirtual } from "../support/scenarios.js";

const numbersIn = (text, pattern) => pattern.exec(text).slice(1).map(Number);

it.each([
  ["requests.ok / requests.issued >= 99.99%", 0.99986, "99.986%"],
  ["requests.ok / requests.issued >= 99.99%", 0.9998999, "99.98999%"],
  ["requests.ok / requests.issued >= 99%", 0.999996, "99.9996%"],
  ["requests.ok / requests.issued >= 0.9999", 0.99986, "0.99986"],
  ["requests.ok / requests.issued >= 99.99% for web", 1, "100%"],
  ["requests.failed / requests.issued < 1%", 0.0123456, "1.23%"],
  ["latencyMs.p99 < 50", 49.9, "49.9 ms"],
  ["latencyMs.p99 < 500us from 1s to 2s", 0.512, "512 us"],
  ["recoveries.0.recoveryMs <= 2 s in burst", 2000.4, "2.0004 s"],
  ["throughput > 10_000", 9999.7, "9,999.7"],
  ["requests.failed == 0", 123456, "123,456"],
])("%s shows %d as %s", (expected, measured, text) => {
  expect(describeValue({ expected, measured, verdict: "met" })).toBe(text);
});

it("a change in an expectation's figure shows the digits that differ", () => {
  const [before, now] = [0.99995, 0.99981].map((mean) => ({ count: 5, mean }));
  const { unit } = parseThreshold("requests.ok / requests.issued >= 99.9%");
  expect(describeChange({ prefersHigher: true, unit, before, now, relative: {} })).toBe("From 99.995% to 99.98%.");
});

it("a share that equals its limit in percent is not below it", () => {
  const threshold = parseThreshold("requests.failed / requests.issued < 0.07%");
  expect(applyThreshold(threshold, { requests: { failed: 7, issued: 10_000 } }).isMet).toBe(false);
});

describe("two groups, of which one is cut off from 1 s to 2 s", () => {
  const run = runVirtual({
    duration: "4s",
    sample: "500ms",
    network: { delay: "0ms" },
    servers: { count: 3, slots: 8, service: "10ms" },
    clients: {
      timeout: "100ms",
      retries: { attempts: 1 },
      groups: { web: { count: 1, expect: ["latencyMs.p99 < 20ms"] }, batch: { count: 1 } },
    },
    workload: { threads: 2 },
    faults: [{ at: "1s", partition: "batch", for: "1s" }],
    expect: [{ that: "throughput > 100", from: "2s", to: "3s" }, "requests.ok / requests.issued >= 99.99%"],
  });

  it("each has its own timeline", async () => {
    const { groupTimelines, groups } = await run;
    // A thread ends a request every 10 ms, or while it is cut off every 100 ms.
    const at = ({ ok, failed, p99Ms }) => [ok[3], failed[3], p99Ms[3]];
    expect([at(groupTimelines.web), at(groupTimelines.batch)]).toEqual([
      [50, 0, 10],
      [0, 5, 100],
    ]);
    expect(groupTimelines.batch.failed.reduce((sum, count) => sum + count)).toBe(groups.batch.requests.failed);
  });

  it("every view gives the share in percent, and the report opens with it", async () => {
    const result = await run;
    // 10 of about 710 requests time out.
    const measured = /measured 98\.\d+%/;
    const report = runReport(result);
    expect(report.slice(report.indexOf("</h1>"), report.indexOf('class="tiles"'))).toMatch(measured);
    expect(summarize(result)).toMatch(measured);
    expect(summarize(result)).toMatch(/group batch .* 1[01] \(3\.\d%\)\n/);
    expect(verdictsOfRun(result, ".", 1).checks[2].message).toMatch(measured);
  });

  it("a limit is drawn at its value, over its window, in its group's chart", async () => {
    const charts = chartsIn(runReport(await run));
    const svg = charts.get("throughput-over-time.svg");
    const [from, y, to] = numbersIn(svg, /class="limit"><path d="M([\d.]+) ([\d.]+)v8m0 -4H([\d.]+)/);
    const xOf = (label) => numbersIn(svg, new RegExp(`<text x="([\\d.]+)" y="[\\d.]+">${label}<`))[0];
    const [tickY] = numbersIn(svg, /y="([\d.]+)" text-anchor="end">100</);
    // The limit's end begins 4 px above its line, and a tick's label sits 4 px below its own.
    expect([from, to, y + 4]).toEqual([xOf(2), xOf(3), expect.closeTo(tickY - 4, 0)]);
    expect(charts.get("p99-latency-of-each-group-over-time.svg")).toContain("web &lt; 20 ms: met");
    expect(charts.get("p99-latency-over-time.svg")).not.toContain('class="limit"');
  });
});

describe("a trace", () => {
  it("keeps the attempt that a deposed primary refused, and does not blame the client", async () => {
    const { traces, tail } = await runVirtual({
      duration: "3s",
      diagnostics: { traces: 200 },
      replication: { mode: "primary-backup", heartbeat: "100ms", electionTimeout: "800ms" },
      servers: { count: 3, service: "1ms" },
      clients: { count: 1, timeout: "3s" },
      workload: { rate: "100/s", mix: { read: 0.5, update: 0.5 } },
      faults: [{ at: "1s", partition: "primary" }],
    });
    const held = traces.slowest.filter(({ latencyMs }) => latencyMs > 100);
    expect(held.some(({ attempts }) => attempts[0].outcome === "refused")).toBe(true);
    for (const { attempts } of held) expect(attempts[0]).toMatchObject({ server: "server-1", sentMs: 0 });
    expect([tail.all.partsMs.backlog, tail.all.partsMs.unrouted > 0]).toEqual([0, true]);
  });

  it("keeps the attempts from before its range moved", async () => {
    const { traces } = await runVirtual({
      duration: "1s",
      diagnostics: { traces: 1000 },
      servers: { count: 4, slots: 64, service: "50ms" },
      workload: { rate: "400/s", keys: { count: 100 } },
      faults: [{ at: "200ms", remove: "server-1" }],
    });
    const moved = traces.slowest.filter(({ partsMs }) => partsMs.retries > 0);
    expect(moved.length).toBeGreaterThan(0);
    for (const { attempts } of moved) expect([attempts[0].begunMs, attempts.at(-1).kind]).toEqual([0, "redirect"]);
  });

  it("is drawn to the scale of its request, in the colours of the other charts", async () => {
    const result = await runVirtual({
      duration: "1s",
      servers: { count: 3, service: "1ms" },
      clients: { policy: "random", timeout: "5s", hedge: { after: "3ms" } },
      workload: { rate: "100/s" },
      faults: [{ at: "100ms", pause: "server-2", for: "800ms" }],
    });
    const charts = [...chartsIn(runReport(result))];
    const [waterfall, parts] = ["slowest-1-", "where-the-time"].map(
      (name) => charts.find(([file]) => file.startsWith(name))[1],
    );
    const barOf = (svg, name) => new RegExp(`width="([\\d.]+)" height="16" fill="([^"]+)"><title>${name}:`).exec(svg);
    // The hedge's 1 ms of service is 1 / 4.5 of the request, whose first copy goes on for hundreds of ms.
    expect(Number(barOf(waterfall, "service")[1])).toBeGreaterThan(40);
    for (const name of ["service", "network"]) expect(barOf(waterfall, name)[2]).toBe(barOf(parts, name)[2]);
  });
});

it("a comparison's chart says which cells had an event", () => {
  const cell = (name, style, ...times) => ({
    ...{ name, style },
    data: { events: times.map((atMs) => ({ atMs, kind: "crash", target: "server-1" })) },
  });
  expect(marksOfCells([cell("early", 0, 500, 1000), cell("late", 1, 503, 3000)], 50).marks).toMatchObject([
    { at: 0.5, label: "crash server-1" },
    { at: 1, label: "crash server-1 (only in early)", style: 0 },
    { at: 3, label: "crash server-1 (only in late)", style: 1 },
  ]);
});
