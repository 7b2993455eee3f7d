import { describe, expect, it } from "vitest";
import { CHAOS_SCENARIO, chaosSettings, problemsOfChaosRun, replayCommand } from "../../../bench/chaos-run.js";
import { run } from "../../../src/index.js";
import { runVirtual } from "../../support/scenarios.js";

/** A read takes 3 ms: 1 out, 1 of service, 1 back. A majority write takes 3 more, for the same at a backup. */
const SET = {
  duration: "6s",
  network: { delay: "1ms" },
  replication: { mode: "primary-backup", heartbeat: "100ms", electionTimeout: "500ms" },
  servers: { count: 3, slots: 16, service: "1ms" },
  clients: { count: 2, timeout: "2s" },
  workload: { rate: "300/s", mix: { read: 1, update: 1 }, keys: { count: 20 } },
  checks: { consistency: true },
};
const SAFE = { verdict: "linearizable", lostWrites: 0 };

const after = (faults, ...sets) => runVirtual({ ...SET, faults }, ...sets);
const eventsOf = ({ events }, kind) => events.filter((event) => event.kind === kind);
const medians = ({ operations }) => [operations.read.latencyMs.p50, operations.update.latencyMs.p50];

describe("with no fault", () => {
  it.each([
    ["one", 3],
    ["majority", 6],
    ["all", 15],
  ])("a write waits for %s, and a read for nobody", async (concern, writeMs) => {
    const result = await after([{ at: "0s", slow: "server-3" }], `replication.writeConcern=${concern}`, "duration=1s");
    expect(medians(result)).toEqual([3, writeMs]);
    expect(result).toMatchObject({ consistency: SAFE, replicaSets: [{ primaries: [{ name: "server-1", term: 1 }] }] });
  });

  it.each([
    ["primary", [true, false, false]],
    ["secondary", [false, true, true]],
    ["nearest", [true, true, true]],
    ["server-3", [false, false, true]],
  ])("reads from %s", async (preference, serving) => {
    const { servers } = await after(
      [],
      `replication.readPreference=${preference}`,
      "workload.mix={ read: 1 }",
      "duration=500ms",
    );
    expect(servers.map(({ served }) => served > 0)).toEqual(serving);
  });

  it("regions cost half their round trip each way, and the nearest replica is the client's own", async () => {
    const network = {
      delay: "1ms",
      regions: { eu: ["server-1"], us: ["server-2", "clients"], ap: ["server-3"] },
      roundTrips: { eu: { us: "80ms", ap: "200ms" }, us: { ap: "150ms" } },
    };
    const far = await runVirtual({ ...SET, network, duration: "1s" });
    const near = await runVirtual(
      { ...SET, network, duration: "1s", checks: {} },
      "replication.readPreference=nearest",
    );
    expect([medians(far), medians(near)]).toEqual([
      [81, 162],
      [3, 162],
    ]);
  });

  it("a load is that of the busiest server", async () => {
    const { servers } = await after([], "workload.load=0.2", "duration=1s", "checks={}");
    expect(servers.map(({ utilization }) => Math.round(utilization * 20) / 20)).toEqual([0.2, 0.1, 0.1]);
  });
});

describe("failover", () => {
  it("a crash costs one election, and the old primary comes back as a backup", async () => {
    const result = await after([{ at: "2s", crash: "primary", for: "2s" }]);
    const [election, ...others] = eventsOf(result, "election");
    expect([election.term, others]).toEqual([2, []]);
    expect(election.atMs - 2000).toBeGreaterThan(400);
    expect(election.atMs - 2000).toBeLessThan(1000);
    expect(Math.abs(result.recoveries[0].unavailableMs - (election.atMs - 2000))).toBeLessThan(20);
    expect(eventsOf(result, "caughtUp")).toMatchObject([{ target: "server-1" }]);
    expect(result.replicaSets[0].members.map(({ behind }) => behind)).toEqual([0, 0, 0]);
    expect(result).toMatchObject({ consistency: SAFE, requests: { ok: result.requests.issued } });
  });

  it("a planned step-down needs no timeout, and loses no request", async () => {
    const result = await after([{ at: "2s", stepDown: "primary", to: "server-3" }], "duration=2.5s");
    expect(eventsOf(result, "election")).toMatchObject([{ target: "server-3", atMs: expect.closeTo(2005, -1) }]);
    expect(result.latencyMs.max).toBeLessThan(25);
    expect(result).toMatchObject({ consistency: SAFE, requests: { ok: result.requests.issued } });
  });

  it("a step-down to a dead member is called off", async () => {
    const result = await after([
      { at: "1s", crash: "server-3" },
      { at: "2s", stepDown: "primary", to: "server-3" },
    ]);
    expect(result).toMatchObject({
      consistency: SAFE,
      requests: { ok: result.requests.issued },
      replicaSets: [{ primaries: [{ term: 1 }] }],
    });
  });

  it.each([
    ["paused", { pause: "primary" }],
    ["cut off with one client", { partition: [["primary", "client-1"], ["rest"]] }],
    ["unable to hear", { partition: [["servers"], ["server-1"]], oneWay: true }],
    ["unable to speak", { partition: "primary", oneWay: true }],
  ])("a primary that is %s is replaced, and serves no stale read", async (_, fault) => {
    const result = await after([{ at: "2s", for: "2s", ...fault }], "workload.keys.count=1", "duration=4.5s");
    expect(result.replicaSets[0].primaries.map(({ name }) => name === "server-1")).toEqual([true, false]);
    expect(result.consistency).toMatchObject(SAFE);
  });

  // With rare heartbeats it resigns late, so only the lease stands between its client and a stale read.
  it.each([2020, 2050, 2080])("a primary cut off at %i ms stops reading before its successor writes", async (atMs) => {
    const { consistency, replicaSets } = await after(
      [{ at: `${atMs}ms`, partition: [["primary", "client-1"], ["rest"]] }],
      "duration=3s",
      "replication.heartbeat=250ms",
      "replication.electionJitter=0.1",
      "workload.keys.count=1",
    );
    const [old, successor] = replicaSets[0].primaries;
    expect(successor.fromMs).toBeLessThan(old.toMs - 20);
    expect(consistency).toMatchObject(SAFE);
  });

  it("a member that was cut off does not depose the primary when it returns", async () => {
    const result = await after([{ at: "1s", partition: "server-3", for: "3s" }]);
    expect(result.replicaSets[0]).toMatchObject({ primaries: [{ term: 1 }] });
    expect(eventsOf(result, "demotion")).toEqual([]);
  });

  it("a minority elects nobody, and acknowledges nothing", async () => {
    const result = await after([{ at: "2s", crash: ["server-2", "server-3"] }]);
    expect([eventsOf(result, "election"), eventsOf(result, "demotion").length]).toEqual([[], 1]);
    expect(result.timeline.slice(10, 24).map(({ ok }) => ok)).toEqual(new Array(14).fill(0));
    expect(result.consistency).toMatchObject(SAFE);
  });

  it("writes survive the death of every member at once, through many compactions", async () => {
    const result = await after(
      [
        { at: "3s", crash: "all", for: "100ms" },
        { at: "5.99s", crash: "all" },
      ],
      "replication.logEntries=10",
    );
    expect(result.consistency).toMatchObject({ ...SAFE, keys: 20 });
  });

  it("a member that missed more than the log holds gets a snapshot, and can then lead", async () => {
    const faults = [
      { at: "1s", crash: "server-3", for: "3s" },
      { at: "5s", stepDown: "primary", to: "server-3" },
    ];
    const result = await after(faults, "replication.logEntries=20", "workload.keys.count=3000", "workload.rate=1000/s");
    expect([...eventsOf(result, "snapshot"), ...eventsOf(result, "election")]).toMatchObject([
      { target: "server-3" },
      { target: "server-3" },
    ]);
    expect(result.consistency).toMatchObject(SAFE);
  });

  it("a write that arrives many times applies once", async () => {
    const faults = [{ at: "0s", degrade: "clients", repeat: 0.5, loss: 0.1 }];
    const result = await after(faults, "clients.timeout=30ms", "clients.retries.attempts=5", "workload.keys.count=1");
    expect(result.clients.retries).toBeGreaterThan(100);
    expect(result.consistency).toMatchObject(SAFE);
  });

  it("a crash touches only the shards that its server led", async () => {
    const { replicaSets, consistency } = await after([{ at: "2s", crash: "server-2" }], "replication.shards=3");
    expect(replicaSets.map(({ primaries }) => primaries.length)).toEqual([1, 2, 1]);
    expect(consistency).toMatchObject(SAFE);
  });

  it("takes 10 to 11.5 s from the last heartbeat under MongoDB's timings", async () => {
    const result = await after(
      [{ at: "2s", crash: "primary" }],
      "replication={ preset: mongodb }",
      "duration=15s",
      "clients.timeout=30s",
    );
    expect(Math.abs(eventsOf(result, "election")[0].atMs - 12_750)).toBeLessThan(770);
    expect(result.requests.ok).toBe(result.requests.issued);
  });
});

describe("the check fails for", () => {
  it("single-node acknowledgement, when the primary is cut off", async () => {
    const result = await after(
      [{ at: "4s", partition: "primary", for: "1500ms" }],
      "replication.writeConcern=one",
      "workload.keys.count=2000",
    );
    expect(result.consistency.verdict).toBe("violated");
    // About 150 writes a second for the half second until it steps down, less the few that were written again.
    expect(result.consistency.lostWrites).toBeGreaterThan(50);
    expect(result.consistency.lostWrites).toBeLessThanOrEqual(result.servers[0].rolledBack);
    expect(result.consistency.lost.every(({ startMs }) => startMs > 3990 && startMs < 4700)).toBe(true);
  });

  it("a ring with single-replica reads and writes, under a partition", async () => {
    const faults = [{ at: "2s", partition: [["server-1", "client-1"], ["rest"]], for: "1s" }];
    const { consistency } = await after(faults, "replication={ mode: ring }", "clients.timeout=50ms");
    const { operations } = consistency.witness;
    expect([consistency.verdict, consistency.lostWrites]).toEqual(["violated", 0]);
    expect(operations.length).toBeLessThanOrEqual(6);
    expect(operations.at(-1)).toMatchObject({ operation: "read" });
    expect(operations.at(-1).startMs).toBeGreaterThan(2000);
  });

  it("reads that were moved to a backup which is cut off", async () => {
    const { consistency } = await after([
      { at: "1s", switchReads: "server-2" },
      { at: "2s", partition: "server-2" },
    ]);
    expect(consistency).toMatchObject({ verdict: "violated", lostWrites: 0 });
  });
});

it.each(Array.from({ length: 20 }, (_, index) => index + 1))("chaos on seed %i is safe", async (seed) => {
  const set = { ...chaosSettings(seed), "runtime.clock": "virtual" };
  expect(problemsOfChaosRun(await run(CHAOS_SCENARIO, { set })), replayCommand(set)).toEqual([]);
});

it("one seed gives the same chaos twice, and another seed different chaos", async () => {
  const eventsOn = async (seed) =>
    (await run(CHAOS_SCENARIO, { set: { seed, "runtime.clock": "virtual", duration: "2s" } })).events;
  const events = await eventsOn(3);
  expect(await eventsOn(3)).toEqual(events);
  expect(await eventsOn(4)).not.toEqual(events);
});
