import { describe, expect, it } from "vitest";
import { problemsOf, resolve, runVirtual, runWithRows } from "../../support/scenarios.js";

/** One server, whose reads take 6 ms: 1 out, 4 of service, 1 back. */
const ONE = {
  duration: "3s",
  network: { delay: "1ms" },
  servers: { count: 1, slots: 50, service: "4ms" },
  clients: { count: 1, timeout: "200ms" },
  workload: { rate: "400/s" },
  phases: [
    { name: "during", at: "1.01s" },
    { name: "edge", at: "1.7s" },
    { name: "after", at: "2.3s" },
  ],
};
const THREE = { duration: "6s", servers: { count: 3 }, clients: { count: 1 }, workload: { rate: "10/s" } };

const during = async (fault, ...sets) => {
  const result = await runVirtual({ ...ONE, faults: [{ at: "1s", for: "1s", ...fault }] }, ...sets);
  expect(result.phases[2]).toMatchObject({ requests: { ok: result.phases[2].requests.issued }, latencyMs: { max: 6 } });
  return { ...result.phases[0], result };
};
const eventsOf = async (faults, ...sets) =>
  (await runVirtual({ ...THREE, faults }, ...sets)).events.map(({ atMs, kind, target }) => `${atMs} ${kind} ${target}`);

describe("each fault, and its undo", () => {
  it("slow multiplies service time", async () => {
    expect((await during({ slow: "server-1", factor: 5 })).latencyMs.p50).toBe(22);
  });

  it("reject fails every request, and leaves no latency", async () => {
    expect(await during({ reject: "server-1" })).toMatchObject({
      requests: { ok: 0, timedOut: 0 },
      latencyMs: { p50: null },
    });
  });

  it("pause holds messages, and no work is done meanwhile", async () => {
    const { requests, result } = await during({ pause: "server-1" }, "clients.timeout=none");
    expect(requests.ok).toBe(requests.issued);
    expect(Math.abs(result.latencyMs.max - 1005)).toBeLessThan(10);
    expect(Math.abs(result.recoveries[0].unavailableMs - 1000)).toBeLessThan(10);
  });

  it("a queue that was waiting before a pause is still there after it", async () => {
    const queued = {
      requests: 100,
      servers: { count: 1, slots: 1, service: "10ms" },
      workload: { threads: 100 },
      network: { delay: "0ms" },
    };
    const { latencyMs } = await runVirtual({ ...queued, faults: [{ at: "100ms", pause: "server-1", for: "2s" }] });
    expect(latencyMs.max).toBe(3000);
  });

  it.each([
    [{ partition: "server-1" }, false],
    [{ partition: "server-1", oneWay: true }, true],
    [{ partition: [["clients"], ["servers"]], oneWay: true }, false],
  ])("%j loses every answer, and the server does the work: %s", async (fault, works) => {
    const { requests, result } = await during(fault);
    expect([requests.timedOut, result.servers[0].served === result.requests.issued]).toEqual([requests.issued, works]);
  });

  it("degrade adds delay both ways or one, and jitter up to its limit", async () => {
    expect((await during({ degrade: "server-1", delay: "10ms" })).latencyMs.p50).toBe(26);
    const { latencyMs } = await during({ degrade: "server-1", oneWay: true, jitter: "1ms" });
    expect([latencyMs.p50 > 6.4, latencyMs.max <= 7]).toEqual([true, true]);
  });

  it("degrade loses each message by chance, and repeats them", async () => {
    const { requests } = await during({ degrade: "server-1", loss: 0.3 });
    expect(requests.ok / requests.issued).toBeCloseTo(0.49, 1);
    const { result } = await during({ degrade: "client-1", oneWay: true, repeat: 1 });
    expect(Math.abs(result.servers[0].served - result.requests.issued - 400)).toBeLessThan(60);
  });

  it("a slow disk delays misses only, and dropCache brings them on", async () => {
    const storage = "servers.storage={ cache: { size: 1MB }, disk: { latency: 2ms, lanes: 50 } }";
    const faults = [
      { at: "0.5s", slow: "server-1", part: "disk", factor: 10 },
      { at: "1.01s", dropCache: "all" },
    ];
    const { phases, servers } = await runVirtual({ ...ONE, faults }, storage, "workload.keys.count=20");
    expect([phases[0].latencyMs.max, phases[2].latencyMs.max, servers[0].disk.reads]).toEqual([26, 6, 20]);
  });

  it("switchReads moves a ring's reads, and `primary` lets them go again", async () => {
    const faults = [
      { at: "1s", switchReads: "server-3" },
      { at: "2s", switchReads: "primary" },
    ];
    const { rows } = await runWithRows({ ...THREE, duration: "3s", workload: { rate: "200/s" }, faults });
    const serversFrom = (fromMs) =>
      new Set(rows.filter((row) => Math.floor(row.release_ms / 1000) === fromMs / 1000).map((row) => row.server)).size;
    expect([0, 1000, 2000].map(serversFrom)).toEqual([3, 1, 3]);
  });

  it("setLoad changes the rate or the kind of loop, and a restarted client keeps to it", async () => {
    const faults = [
      { at: "1s", setLoad: "6 threads" },
      { at: "2s", setLoad: 0 },
      { at: "2.5s", crash: "client-1", for: "1ms" },
    ];
    const { timeline, requests } = await runVirtual({ ...ONE, phases: [], sample: "500ms", faults });
    expect([timeline[3].ok, timeline[5].ok, requests.unfinished]).toEqual([expect.closeTo(500, -1), 0, 0]);
  });

  it("setPolicy changes both sides of a policy", async () => {
    const faults = [
      { at: "0s", slow: "server-3", factor: 30 },
      { at: "1s", setPolicy: "eft-feedback" },
      { at: "2s", setPolicy: "prequal" },
    ];
    const { rows } = await runWithRows({
      ...THREE,
      duration: "3s",
      clients: { policy: "round-robin" },
      workload: { rate: "500/s" },
      faults,
    });
    const shareIn = (second) => {
      const own = rows.filter((row) => Math.floor(row.release_ms / 1000) === second);
      return own.filter(({ server }) => server === "3").length / own.length;
    };
    expect([shareIn(0) > 0.3, shareIn(1) < 0.1, shareIn(2) < 0.1]).toEqual([true, true, true]);
  });
});

describe("the schedule", () => {
  it("expands `all` and `for`, and an undo by `all` takes whatever is affected", async () => {
    const faults = [
      { at: "5s", restart: "all" },
      { at: "1s", crash: "server-2" },
      { at: "2s", crash: "all", for: "1s" },
      { at: "4s", crash: "client-1" },
    ];
    expect(await eventsOf(faults)).toEqual([
      ...[
        "1000 crash server-2",
        "2000 crash server-1",
        "2000 crash server-3",
        "3000 restart server-1",
        "3000 restart server-3",
      ],
      ...["4000 crash client-1", "5000 restart server-2", "5000 restart client-1"],
    ]);
  });

  it("repeats a fault, undoing each before the next", async () => {
    expect(await eventsOf([{ at: "1s", every: "1s", until: "2s", for: "1s", pause: "server-1" }])).toEqual([
      ...["1000 pause server-1", "2000 resume server-1", "2000 pause server-1", "3000 resume server-1"],
    ]);
  });

  it("follows the primary, and draws `random` among the servers that are up", async () => {
    const rolling = await eventsOf(
      [{ at: "1s", every: "2s", until: "3s", for: "1.9s", crash: "primary" }],
      "replication.mode=primary-backup",
    );
    const [, elected] = /election (\S+)/.exec(rolling.join(" "));
    expect(rolling.filter((line) => line.includes("crash"))).toEqual(["1000 crash server-1", `3000 crash ${elected}`]);
    const all = await eventsOf([{ at: "1s", every: "1s", crash: "random" }]);
    expect(all.map((line) => line.split(" ")[2]).sort()).toEqual(["server-1", "server-2", "server-3"]);
  });

  it("accepts a degrade whose first option is 0", async () => {
    expect(await eventsOf([{ at: "1s", degrade: "server-1", loss: 0, repeat: 0.5 }])).toEqual([
      "1000 degrade server-1",
    ]);
  });

  it("says so when a fault finds no target", async () => {
    const faults = [
      { at: "1s", crash: "primary" },
      { at: "1.1s", pause: "primary" },
    ];
    const { notices } = await runVirtual({ ...THREE, faults }, "replication.mode=primary-backup");
    expect(notices).toEqual(["These faults found no target, and were skipped: pause primary at 1.1s."]);
  });
});

it.each([
  [
    [{ crash: "server-4" }],
    /^test.yaml:1: faults.0.crash: there is no "server-4". Use server-1 to server-3, client-1, random, or all/,
  ],
  [[{ crash: "server-0" }], /there is no/],
  [[{ partition: [["server-1"], ["sever-2"]] }], /there is no "sever-2"/],
  [[{ degrade: "all", loss: 0.1, peers: "eu" }], /faults.0.peers: there is no "eu"/],
  [[{ restart: "server-1" }], /server-1 is not down/],
  [[{ crash: "client-1" }, { crash: "client-1" }], /client-1 is already down/],
  [[{}], /exactly one of/],
  [[{ crash: "server-1", restart: "server-1" }], /exactly one of/],
  [[{ restart: "all", for: "1s" }], /nothing to undo/],
  [[{ crash: "server-1", at: "6s" }], /the run ends at 6s/],
  [[{ crash: "primary" }], /a ring has no primary/],
  [[{ stepDown: "server-1" }], /a ring has no primary/],
  [[{ slow: "client-1" }], /client-1 is not a server/],
  [[{ crash: "all", factor: 2 }], /factor: is not an option of crash/],
  [[{ dropCache: "all" }], /Add servers.storage/],
  [[{ degrade: "all" }], /needs a delay, jitter, loss or repeat/],
  [[{ pause: "all", until: "2s" }], /only ends a repeating fault/],
  [[{ setPolicy: "sufferage" }], /central scheduler cannot come or go/],
])("refuses %j", async (faults, message) => {
  const timed = faults.map((fault) => ({ at: "1s", ...fault }));
  expect(await problemsOf(() => resolve({ ...THREE, faults: timed }))).toEqual([expect.stringMatching(message)]);
});

it.each([
  ["replication.shards=2", /replication.shards: is for replica sets/],
  ["replication={ mode: primary-backup, readConcern: quorum }", /Use one of: linearizable, majority, local/],
  [
    "replication={ mode: primary-backup, readPreference: secondary, readConcern: linearizable }",
    /only a primary can give it/,
  ],
  ["replication={ mode: primary-backup, readPreference: server-9 }", /"server-9" is not known/],
  ["replication={ mode: primary-backup, heartbeat: 1s, electionTimeout: 1s }", /too slow to keep a primary/],
  ["network.regions=[eu, us]", /no time between "eu" and "us"/],
  ["network.regions={ eu: [servers] }", /client-1 is in no region/],
  ["servers.storage={ layout: { index: 1MB, inner: 1MB, data: 1MB }, cache: { size: 1kB } }", /smaller than one page/],
  ["chaos={ faults: [stepDown] }", /stepDown needs replica sets/],
])("refuses %s", async (set, message) => {
  expect(await problemsOf(() => resolve(THREE, set))).toEqual([expect.stringMatching(message)]);
});
