import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { recordSizes } from "../../../src/model/workload/record-sizes.js";
import { earliestFinishSchedule } from "../../../src/offline/schedule.js";
import { mean, planOf, problemsOf, resolve, runVirtual, runWithRows, sum } from "../../support/scenarios.js";

const { duration: _, ...SETTING } = parse(readFileSync("scenarios/scheduling.yaml", "utf8"));
const PAPER = { ...SETTING, requests: 4000 };

describe("sizes", () => {
  it("give ω = 26.4 ms at 318 kB in the paper's setting", async () => {
    const { largeFromMs, largeFromBytes } = (await runVirtual(PAPER, "requests=1")).sizes;
    expect([largeFromMs, Math.round(largeFromBytes / 1000)]).toEqual([26.4, 318]);
  });

  it.each([
    ["{ uniform: { min: 10kB, max: 90kB } }", 50_000],
    ["{ exponential: 50kB }", 50_000],
    ["{ weibull: { scale: 32kB, shape: 0.5 } }", 64_000],
    ["{ lognormal: { median: 30kB, sigma: 1 } }", 30_000 * Math.exp(0.5)],
    ["{ pareto: { scale: 30kB, shape: 3 } }", 45_000],
    // The largest size takes 14 ms and the others 1.8, so at one in 16.56 it carries a third of the work.
    ["{ empirical: [{ size: 10kB, weight: 15.56 }, 162.5kB] }", (15.56 * 10_000 + 162_500) / 16.56],
    ["{ fields: { count: 2, size: 50kB, distribution: uniform } }", 50_001],
  ])("of %s have their mean, and the large ones carry a third of the work", async (values, meanBytes) => {
    const { workload, largeFromBytes } = (await planOf(PAPER, `workload.values=${values}`)).settings;
    const sizeOf = recordSizes(workload.values, 1);
    const sizes = Array.from({ length: 60_000 }, (_, record) => sizeOf(record));
    const workOf = (some) => sum(some.map((bytes) => 1 + bytes / 12_500));
    expect(Math.abs(mean(sizes) / meanBytes - 1)).toBeLessThan(0.03);
    expect(Math.abs(workload.meanSizeBytes / meanBytes - 1)).toBeLessThan(0.02);
    expect(workOf(sizes.filter((bytes) => bytes >= largeFromBytes)) / workOf(sizes)).toBeCloseTo(1 / 3, 1.4);
    expect([sizeOf(5), recordSizes(workload.values, 1)(5)]).toEqual([sizes[5], sizes[5]]);
  });

  it("set the service time, and split flow, stretch and weak stretch", async () => {
    const { result, rows } = await runWithRows(PAPER);
    expect(rows.every((row) => Math.abs(row.processing_ms - 1 - row.size_bytes / 12_500) < 1e-6)).toBe(true);
    const large = rows.filter((row) => row.size_bytes >= result.sizes.largeFromBytes);
    const small = rows.filter((row) => row.size_bytes < result.sizes.largeFromBytes);
    for (const [figures, own] of [
      [result.sizes.large, large],
      [result.sizes.small, small],
      [result, rows],
    ]) {
      const means = [0, 1, 0.5].map((power) => mean(own.map((row) => row.latency_ms / row.processing_ms ** power)));
      expect([figures.latencyMs.mean, figures.stretch.mean, figures.weakStretch.mean]).toEqual(
        means.map((value) => Number(value.toPrecision(3))),
      );
    }
  });

  it("count in the load, whatever the mix", async () => {
    const mix = "workload.mix={ read: 4, update: 1, delete: 1, scan: 1, multiGet: 1 }";
    const sets = [
      mix,
      "workload.scanLength.max=5",
      "workload.load=0.5",
      "workload.values={ exponential: 50kB }",
      "requests=15000",
    ];
    const { servers } = await runVirtual(PAPER, ...sets, "clients.policy=lor");
    expect(mean(servers.map(({ utilization }) => utilization))).toBeCloseTo(0.5, 1.5);
  });

  it.each([
    ["servers.service={ base: 1ms }", /needs exactly one of.*or bandwidth/],
    ["servers.service.bandwidth=100", /100 has no unit. Write 100Mbps/],
    ["workload.values={ empirical: [] }", /needs at least one size/],
    ["workload.multiGetKeys.min=11", /is above its max/],
    ["clients.policy={ name: sufferage, rateControl: c3 }", /central scheduler has no rate control/],
    ["faults=[{ at: 1ms, crash: scheduler }]", /there is no "scheduler"/],
  ])("refuse %s", async (set, message) => {
    expect(await problemsOf(() => resolve(PAPER, set))).toEqual([expect.stringMatching(message)]);
  });
});

describe("eft", () => {
  it.each(["0ms", "20ms"])("with a delay of %s, matches a list schedule that knows everything", async (delay) => {
    // One group of replicas and no random ties, so that both break ties alike.
    const sets = { "network.delay": delay, "servers.count": 3, "clients.policy.ties": "first", requests: 1500 };
    const { rows } = await runWithRows(PAPER, sets);
    rows.sort((first, second) => first.release_ms - second.release_ms);
    const list = rows.map((row) => ({
      releaseMs: row.release_ms,
      processingMs: row.processing_ms,
      servers: [1, 2, 3],
    }));
    const flows = earliestFinishSchedule(list, "flow").pieces.map(
      ({ request, endMs }) => endMs - list[request].releaseMs,
    );
    const measured = mean(rows.map((row) => row.latency_ms - row.network_ms));
    // With a delay it still counts work in transit, but not to the very moment that the work will arrive.
    expect(Math.abs(measured / mean(flows) - 1)).toBeLessThan(delay === "0ms" ? 1e-6 : 0.15);
  });

  it("sharded, sends large requests to every third server only", async () => {
    const { result, rows } = await runWithRows(PAPER, { "clients.policy": "eft-s" });
    const large = rows.filter((row) => row.size_bytes >= result.sizes.largeFromBytes);
    expect(new Set(large.map(({ server }) => Number(server)))).toEqual(new Set([3, 6, 9, 12, 15]));
  });

  it("uses a restarted server again, though work for it was lost in transit", async () => {
    const faults = [{ at: "500ms", crash: "server-2", for: "100ms" }];
    const { rows } = await runWithRows(PAPER, { faults, "network.delay": "50ms", "clients.timeout": "2s" });
    expect(rows.filter((row) => row.server === "2" && row.release_ms > 1000).length).toBeGreaterThan(60);
  });
});

describe("a central scheduler", () => {
  it("holds each read until the end of its window, which counts as backlog", async () => {
    const { rows } = await runWithRows(PAPER, { "clients.policy": "max-min", "network.delay": "1ms", requests: 500 });
    const offMs = rows.map((row) =>
      Math.abs(100 * Math.ceil((row.release_ms + 1) / 100) - row.release_ms - 1 - row.backlog_ms),
    );
    expect(Math.max(...offMs)).toBeLessThan(1e-5);
    expect(new Set(rows.map((row) => row.network_ms))).toEqual(new Set([3]));
  });

  it("can be killed, and its reads are then retried", async () => {
    const faults = [{ at: "250ms", crash: "scheduler", for: "100ms" }];
    const { requests, clients, events } = await runVirtual(
      { ...PAPER, faults },
      "clients.policy=sufferage",
      "clients.timeout=1s",
      "workload.load=0.5",
    );
    expect([requests.ok, clients.retries > 100, events[0].target]).toEqual([4000, true, "scheduler"]);
  });
});

describe("a multi-get", () => {
  const MULTI = {
    requests: 3000,
    network: { delay: "0ms" },
    servers: { slots: 500, service: { exponential: "10ms" } },
    workload: { rate: "100/s", mix: { multiGet: 1 }, multiGetKeys: { min: 4, max: 4 } },
  };

  it("is one request that ends with its slowest key", async () => {
    const { requests, servers, operations, stretch } = await runVirtual(MULTI);
    expect([requests.issued, requests.ok, sum(servers.map(({ served }) => served)), stretch.max]).toEqual([
      3000, 3000, 12_000, 1,
    ]);
    // The largest of four exponentials.
    expect(Math.abs(operations.multiGet.latencyMs.mean / (10 * (1 + 1 / 2 + 1 / 3 + 1 / 4)) - 1)).toBeLessThan(0.03);
  });

  it.each([
    ["200ms", "timedOut"],
    ["none", "unfinished"],
  ])("with a timeout of %s is %s once, if any key's only replica is dead", async (timeout, outcome) => {
    const faults = [{ at: "0s", crash: "server-1" }];
    const { requests, tail } = await runVirtual(
      { ...MULTI, faults },
      "replication.factor=1",
      `clients.timeout=${timeout}`,
      "drain=1s",
    );
    expect(requests[outcome] / 3000).toBeCloseTo(1 - 0.8 ** 4, 1.3);
    expect([requests.ok + requests[outcome], tail.all.requests]).toEqual([3000, 3000]);
  });
});
