import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { cliResult, scratchFolder } from "../../support/cli.js";
import { NO_NATS } from "../../support/nats.js";
import { runVirtual } from "../../support/scenarios.js";

describe("a closed loop with a number of requests", () => {
  const network = {
    regions: { eu: ["servers", "client-1", "client-2"], us: ["client-3"] },
    roundTrips: { eu: { us: "80ms" } },
  };
  const workload = { threads: 6 };

  it("has the throughput of a timed one, though one client is far away", async () => {
    const counted = await runVirtual({ requests: 6000, network, workload });
    const timed = await runVirtual({ duration: "10s", network, workload });
    expect(counted.requests).toMatchObject({ issued: 6000, ok: 6000 });
    expect(counted.throughput / timed.throughput).toBeCloseTo(1, 1);
  });

  it.each([
    ["crashes", { crash: "client-2" }],
    ["crashes and restarts", { crash: "client-2", for: "300ms" }],
    ["is paused", { pause: "client-2", for: "2s" }],
    ["is cut off", { partition: "client-2", for: "1s" }],
  ])("reaches its count without waiting for a client that %s", async (_name, fault) => {
    const faults = [{ at: "200ms", ...fault }];
    const { requests, measuredMs } = await runVirtual({ requests: 3000, clients: { timeout: "1s" }, workload, faults });
    // Four threads make a request in about 4.5 ms each.
    expect([requests.issued, measuredMs < 3600]).toEqual([3000, true]);
  });

  it.each([1, 2, 7])("makes exactly %i requests", async (requests) => {
    expect((await runVirtual({ requests, workload })).requests).toMatchObject({ issued: requests, ok: requests });
  });

  it.each(NO_NATS ? ["threads"] : ["threads", "nats"])("reaches its count on %s, through a real kill", async (kind) => {
    const scenario = { requests: 1000, network, workload, faults: [{ at: "300ms", crash: "client-2" }] };
    const result = await cliResult({ ...scenario, servers: { count: 3 } }, "--runtime", kind);
    expect([result.status, result.requests.issued, result.measuredMs < 3000]).toEqual(["complete", 1000, true]);
  });
});

it.each(["latest", "exponential", "zipfian"])("%s keys pick only acknowledged inserts", async (distribution) => {
  const { clients, operations } = await runVirtual({
    requests: 5000,
    replication: { writeConcern: "all" },
    workload: { threads: 8, mix: { read: 0.8, insert: 0.2 }, keys: { count: 100, distribution } },
    faults: [{ at: "1s", reject: "server-1", for: "200ms" }],
  });
  expect([clients.notFound, operations.insert.count > 500]).toEqual([0, true]);
});

it("a read of size 0 in a Twitter trace finds nothing, and puts nothing in the cache", async () => {
  const rows = ["a,0,get", "a,0,get", "b,90,get", "b,90,get", "c,90,set", "c,0,get"].map((row, second) => {
    const [key, size, operation] = row.split(",");
    return `${second},${key},1,${size},1,${operation},0\n`;
  });
  const { clients, servers, consistency } = await runVirtual({
    servers: { count: 1, storage: { cache: { start: "cold" }, disk: "nvme" } },
    replication: { factor: 1 },
    checks: { consistency: true },
    workload: { trace: join(scratchFolder({ "t.csv": rows.join("") }), "t.csv") },
  });
  expect([clients.notFound, clients.readBytes, servers[0].disk.reads]).toEqual([3, 180, 3]);
  expect(consistency.verdict).toBe("linearizable");
});

it("the miss rate leaves out the warm-up", async () => {
  const { missRate, servers, timeline } = await runVirtual({
    duration: "6s",
    warmup: "4s",
    servers: { storage: { cache: { start: "cold" }, disk: "nvme" } },
    workload: { keys: { count: 1000 } },
  });
  const after = timeline.filter(({ atMs }) => atMs >= 4000 && atMs < 6000).map((one) => one.missRate);
  expect(missRate).toBeCloseTo(after.reduce((total, rate) => total + rate) / after.length, 2);
  expect(Math.max(missRate, ...servers.map(({ cache }) => cache.missRate))).toBeLessThan(0.05);
});

it("work that servers finish during the read-back is no part of their utilization", async () => {
  const scenario = {
    requests: 5000,
    clients: { timeout: "20ms" },
    workload: { threads: 200, mix: { read: 1, update: 1 } },
  };
  const busyOf = async (...sets) => (await runVirtual(scenario, ...sets)).servers.map(({ utilization }) => utilization);
  const checked = await busyOf("checks.consistency=true");
  expect(checked).toEqual(await busyOf());
  expect(Math.max(...checked)).toBeLessThan(1);
});
