import { expect, it } from "vitest";
import { LATENCY_PARTS } from "../../src/metrics/tail.js";
import { mean, runVirtual, runWithRows, sum } from "../support/scenarios.js";

const BUSY = {
  requests: 10_000,
  servers: { fluctuation: { every: "200ms" }, storage: { cache: { size: "20MB" } } },
  clients: { policy: { name: "c3", tokensMax: 1 }, timeout: "30ms" },
  workload: { load: 0.6, mix: { read: 6, update: 1, readModifyWrite: 1 } },
  faults: [
    { at: "1s", crash: "server-2", for: "50ms" },
    { at: "500ms", pause: "server-3", for: "20ms" },
  ],
};

it.each([
  ["a ring", { writeConcern: "all" }, ["replication", "tier", "fill", "unrouted"]],
  ["replica sets", { mode: "primary-backup", shards: 5, readPreference: "nearest" }, ["tier", "fill", "unrouted"]],
])(
  "on %s, accounts for all of each request's latency, and finds the same tail as sorting",
  async (_, replication, absent) => {
    const { result, rows } = await runWithRows({ ...BUSY, replication });
    expect(rows).toHaveLength(10_000);
    const errors = rows.map((row) => Math.abs(sum(LATENCY_PARTS.map((part) => row[`${part}_ms`])) - row.latency_ms));
    expect(Math.max(...errors)).toBeLessThan(1e-5);

    const slowest = rows.toSorted((first, second) => second.latency_ms - first.latency_ms).slice(0, 100);
    // Requests in the band that contains p99 are not told apart, so any of them may be counted for another.
    const edgeMs = slowest.at(-1).latency_ms;
    const doubtMs = (slowest.filter((row) => row.latency_ms < 1.032 * edgeMs).length / 100) * edgeMs;
    const { tail } = result;
    expect(Math.abs(tail.slowest.meanMs / mean(slowest.map((row) => row.latency_ms)) - 1)).toBeLessThan(0.01);
    expect([tail.slowest.requests, tail.all.requests]).toEqual([100, 10_000]);
    for (const part of LATENCY_PARTS.filter((one) => !absent.includes(one))) {
      const meanOf = (some) => mean(some.map((row) => row[`${part}_ms`]));
      expect(meanOf(rows)).toBeGreaterThan(0);
      expect(Math.abs(tail.all.partsMs[part] / meanOf(rows) - 1)).toBeLessThan(0.006);
      expect(Math.abs(tail.slowest.partsMs[part] - meanOf(slowest))).toBeLessThan(doubtMs);
    }
    expect(sum(tail.servers.map(({ requests }) => requests))).toBeCloseTo(100, 1);
  },
);

it("splits a hand-worked request into network, queue and service", async () => {
  // Two threads on one slot: each request waits out the other's 4 ms, less its own 2 ms on the network.
  const { tail } = await runVirtual({
    duration: "2s",
    warmup: "100ms",
    network: { delay: "1ms" },
    servers: { count: 1, slots: 1, service: "4ms" },
    workload: { threads: 2 },
  });
  expect(tail.slowest.partsMs).toEqual({
    backlog: 0,
    unrouted: 0,
    network: 2,
    queue: 2,
    stall: 0,
    service: 4,
    retries: 0,
    unanswered: 0,
    disk: 0,
    replication: 0,
    tier: 0,
    fill: 0,
  });
});

it("attributes a retry to the server that never answered", async () => {
  const { tail } = await runVirtual({
    duration: "4s",
    clients: { policy: "random", timeout: "200ms" },
    workload: { load: 0.2 },
    faults: [{ at: "1s", crash: "server-4" }],
  });
  expect(tail.servers.map(({ name }) => name)).toEqual(["server-4"]);
  expect(tail.slowest.partsMs.retries).toBe(200);
});

it("gives an M/M/1 queue's length, and the load of a server through its crash", async () => {
  const single = { servers: { count: 1, slots: 1 }, workload: { load: 0.6 } };
  const { servers } = await runVirtual({ ...single, requests: 200_000 });
  expect(Math.abs(servers[0].waiting.mean / (0.6 ** 2 / 0.4) - 1)).toBeLessThan(0.05);

  const faults = [{ at: "100s", crash: "server-1", for: "100s" }];
  const { serverTimeline } = await runVirtual({ ...single, duration: "300s", sample: "250ms", faults });
  const [load] = serverTimeline.load;
  expect([serverTimeline.everyMs, load.length <= 151]).toEqual([2000, true]);
  expect(mean(load.slice(0, 50))).toBeCloseTo(0.6, 1);
  expect(sum([...load.slice(50, 100), ...serverTimeline.waiting[0].slice(50, 100)])).toBe(0);
  expect(mean(load.slice(100, 150))).toBeCloseTo(0.6, 1);
});

it("counts a pause as a stall of that server, and not as network time", async () => {
  const { tail } = await runVirtual({ faults: [{ at: "5s", pause: "server-1", for: "500ms" }] });
  const { stall, network } = tail.slowest.partsMs;
  expect(stall / tail.slowest.meanMs).toBeGreaterThan(0.3);
  expect([network, tail.servers[0].name]).toEqual([tail.all.partsMs.network, "server-1"]);
});

it("counts a quorum read's timeout as a retry", async () => {
  const { tail } = await runVirtual({
    replication: { readConcern: "quorum" },
    clients: { timeout: "200ms" },
    faults: [{ at: "5s", crash: "server-1" }],
  });
  const { retries, unanswered, backlog } = tail.slowest.partsMs;
  expect([retries > 100, (retries + unanswered) / tail.slowest.meanMs > 0.9, backlog]).toEqual([true, true, 0]);
});

it("blames first the server that cost the most time, though another had more slow requests", async () => {
  const { tail } = await runVirtual({
    clients: { policy: "round-robin", timeout: "1s" },
    faults: [
      { at: "2s", crash: "server-1", for: "50ms" },
      { at: "5s", pause: "server-2", for: "100ms" },
    ],
  });
  const [first, second] = tail.servers;
  expect([first.name, second.name, first.requests < second.requests]).toEqual(["server-1", "server-2", true]);
});
