import { afterEach, describe, expect, it, vi } from "vitest";
import { fakeCluster } from "../../../src/apps/testing/index.js";
import { Random } from "../../../src/model/actor/random.js";
import { relayPolicy } from "../../../src/model/policies/relay/relay.js";
import { ServiceMeter } from "../../../src/model/policies/relay/service-meter.js";
import { runWithRequests, shareOf } from "../../support/requests.js";
import { runReal, runVirtual, sum } from "../../support/scenarios.js";

afterEach(() => vi.restoreAllMocks());

describe("what a server measures", () => {
  /** Serves 20,000 requests in one slot, and returns the share that took longer than the straggler's threshold. */
  function measure(waitMs, draw) {
    const [meter, random] = [new ServiceMeter(1, 0.1), new Random(1)];
    let hedged = 0;
    for (let request = 0; request < 20_000; request++) {
      const [serviceMs, sizeBytes] = draw(random);
      hedged += Number(serviceMs > meter.stragglerMs);
      meter.addWait(waitMs > 0 ? 5 : 0, waitMs);
      meter.addService(request, serviceMs, sizeBytes);
    }
    return { meter, hedged: hedged / 20_000 };
  }
  const byChance = (random) => [random.exponential(), 1000];

  it("gives a threshold that the allowed share of reads exceeds, and next to none at high load", () => {
    expect(measure(0, byChance).hedged).toBeCloseTo(0.1, 2);
    expect(measure(20, byChance).hedged).toBeLessThan(0.005);
  });

  it("bears a wait that rounding made negative", () => {
    const meter = new ServiceMeter(1, 0.1);
    meter.addWait(1, -1e-16);
    meter.addService(1, 1, 1000);
    expect(meter.stragglerMs).toBeGreaterThan(0);
  });

  it("learns what a size costs, and does not take a large value for a slow server", () => {
    const { meter } = measure(0, (random) => {
      const sizeBytes = 1000 * random.exponential();
      return [1 + sizeBytes / 1000, sizeBytes];
    });
    const beforeMs = meter.serviceMs;
    expect(beforeMs * meter.sizes.weightOf(9000)).toBeCloseTo(10, 0);
    meter.addService(1e6, 21, 20_000);
    expect(meter.serviceMs / beforeMs).toBeCloseTo(1, 2);
  });
});

describe("on three servers that have each served reads in 4 ms", () => {
  function warmCluster(serviceMsOf = () => 4) {
    const cluster = fakeCluster(relayPolicy);
    for (let request = 0; request < 600; request++) {
      const read = cluster.client.read({ replicas: [request % 3] });
      read.start();
      cluster.clock.advance(serviceMsOf(request));
      read.reply();
    }
    return cluster;
  }

  it.each([
    ["forwards a waiting read to the idle replica", { running: 0 }, [2]],
    ["keeps it if every replica is as busy", { running: 4, waiting: 8 }, []],
    ["keeps it if the idle one is rejecting", { running: 0, isRejecting: true }, []],
  ])("a busy server %s", (_, third, forwardedTo) => {
    const { client, clock, servers } = warmCluster();
    for (const server of servers) Object.assign(server, { running: 4, waiting: 8 });
    Object.assign(servers[2], { waiting: 0 }, third);
    const read = client.read();
    read.queue(0);
    clock.advance(3);
    expect(read.forwardedTo).toEqual(forwardedTo);
  });

  it("a client hedges a straggler, and cancels the loser", () => {
    const { client, clock } = warmCluster();
    const read = client.read({ replicas: [0, 1] });
    read.start();
    clock.advance(4);
    expect(read.sentTo).toHaveLength(1);
    clock.advance(1);
    read.reply();
    expect(read.cancelled).toEqual([1 - read.server]);
  });

  it("a client ties a copy to a read that has not started, and the first to start cancels the other", () => {
    const { client, clock } = warmCluster();
    const read = client.read({ replicas: [0, 1] });
    clock.advance(1);
    read.start(1 - read.server);
    expect([read.sentTo.length, read.cancelled]).toEqual([2, [read.server]]);
  });

  it("a client sends a read again to its only replica, once it seems lost", () => {
    const { client, clock } = warmCluster();
    const read = client.read({ replicas: [0] });
    read.start();
    clock.advance(4);
    expect(read.sentTo).toEqual([0]);
    clock.advance(0.5);
    expect(read.sentTo).toEqual([0, 0]);
  });

  it("a hedge is dropped by a server that has a queue", () => {
    const cluster = warmCluster((request) => (request % 10 < 3 ? 20 : 1));
    const { client, clock, servers } = cluster;
    const read = client.read({ replicas: [0, 1] });
    read.start();
    while (read.sentTo.length < 2) clock.advance(0.1);
    for (const server of servers) Object.assign(server, { running: 4, waiting: 5 });
    read.queue(1 - read.server);
    expect(read.cancelled).toEqual([1 - read.server]);
  });

  it("a client ejects a server for twice as long at each failure", () => {
    const { client, clock } = warmCluster();
    function ejectedForMs() {
      const fromMs = clock.nowMs;
      for (let together = 0; together < 2; together++) client.read({ replicas: [1] }).fail(1, "rejected");
      while (client.scores()[1] > 1e6) clock.advance(50);
      return clock.nowMs - fromMs;
    }
    expect(Array.from({ length: 6 }, ejectedForMs)).toEqual([100, 200, 400, 800, 1600, 1600]);
  });
});

describe("a cluster", () => {
  const CLUSTER = {
    seed: 1001,
    duration: "4s",
    servers: { count: 5, slots: 2, service: { exponential: "4ms" } },
    clients: { count: 4, timeout: "200ms", policy: "relay" },
    workload: { load: 0.5 },
  };
  const SERVER_2 = { at: "0.5s", for: "1s" };

  it.each([
    ["crashed", { crash: "server-2" }],
    ["paused", { pause: "server-2" }],
    ["cut off from everyone", { partition: "server-2" }],
    ["cut off from the clients alone", { partition: "server-2", peers: "clients" }],
    ["rejecting", { reject: "server-2" }],
    ["slow", { slow: "server-2", factor: 20 }],
    ["far away", { degrade: "server-2", delay: "30ms" }],
  ])("avoids a server that is %s, and uses it again afterwards", async (_what, fault) => {
    const { result, requests } = await runWithRequests({ ...CLUSTER, faults: [{ ...SERVER_2, ...fault }] });
    // Random choice would send it 250 reads meanwhile.
    expect(result.clients.retries + result.requests.failed).toBeLessThan(25);
    expect(shareOf("server-2", requests, 700, 1500)).toBeLessThan(0.03);
    expect(shareOf("server-2", requests, 3200, 4000)).toBeGreaterThan(0.12);
  });

  it("uses a server again though the reads that it lost never time out", async () => {
    const scenario = { ...CLUSTER, faults: [{ ...SERVER_2, crash: "server-2" }] };
    const { requests } = await runWithRequests(scenario, "clients.timeout=none");
    expect(shareOf("server-2", requests, 2000, 4000)).toBeGreaterThan(0.15);
  });

  it("uses a server that only its peers cannot reach", async () => {
    const peers = ["server-1", "server-3", "server-4", "server-5"];
    const { requests } = await runWithRequests({ ...CLUSTER, faults: [{ at: "0.5s", partition: "server-2", peers }] });
    expect(shareOf("server-2", requests, 1000, 4000)).toBeGreaterThan(0.1);
  });

  it.each([
    ["a healthy network", {}],
    ["loss, repeats and jitter", { faults: [{ at: "0s", degrade: "all", loss: 0.01, repeat: 0.5, jitter: "5ms" }] }],
    ["a client's restart", { faults: [{ at: "1s", crash: "client-1", for: "100ms" }] }],
    ["virtual nodes", { replication: { virtualNodes: 16 } }],
    ["replica sets", { replication: { mode: "primary-backup", shards: 5, readPreference: "nearest" } }],
  ])("with %s, answers every read and beats random choice", async (_what, changes) => {
    const scenario = { ...CLUSTER, duration: "2s", workload: { load: 0.7 }, ...changes };
    const random = await runVirtual(scenario, "clients.policy=random");
    const { requests, latencyMs } = await runVirtual(scenario);
    expect(requests.failed + requests.timedOut).toBeLessThanOrEqual(random.requests.failed + random.requests.timedOut);
    expect(latencyMs.mean).toBeLessThan(random.latencyMs.mean);
  });

  it("takes a large value for no straggler", async () => {
    const { clients } = await runVirtual({
      ...CLUSTER,
      servers: { count: 3, slots: 200, service: { base: "1ms", bandwidth: "1MB/s" } },
      workload: { rate: "3000/s", values: { exponential: "1kB" } },
    });
    expect(clients.hedges).toBe(0);
  });

  it("is never told the model's expected service time, or a server's true speed", async () => {
    const { createServerSide } = relayPolicy;
    const before = await runVirtual(CLUSTER, "duration=1s");
    vi.spyOn(relayPolicy, "createServerSide").mockImplementation((options, server) => {
      const side = createServerSide(options, Object.assign(server, { backlogMs: () => Number.NaN }));
      const onServed = side.onServed.bind(side);
      side.onServed = (sojournMs, serviceMs, _, ...rest) => onServed(sojournMs, serviceMs, Number.NaN, ...rest);
      return side;
    });
    expect((await runVirtual(CLUSTER, "duration=1s")).strict).toEqual(before.strict);
    expect(relayPolicy.createServerSide).toHaveBeenCalledTimes(5);
  });

  it("sends no hedge and forwards no read if its options say so", async () => {
    const { clients } = await runVirtual(CLUSTER, "duration=1s");
    expect([clients.hedges > 50, clients.forwarded > 50]).toEqual([true, true]);
    const off = await runVirtual(CLUSTER, "duration=1s", "clients.policy={ name: relay, gossip: 0, hedges: 0 }");
    expect([off.clients.hedges, off.clients.forwarded]).toEqual([0, 0]);
  });
});

describe("against its best rival in a setting that is hard for it", () => {
  const PAID = { bandwidth: "10Gbps", cost: { message: "10us", byte: "1ns" } };
  const scenarioOf = (servers, workload, more = {}) => ({
    ...{ seed: 1001, requests: 8000, network: { delay: "250us", ...PAID }, ...more },
    servers: { count: 6, slots: 4, service: { lognormal: { median: "2ms", sigma: 0.8 } }, ...servers },
    clients: { count: 8, policy: "relay", timeout: "1s" },
    workload: { keys: { count: 30_000 }, ...workload },
  });
  const FAST = { slots: 1, service: { lognormal: { median: "40us", sigma: 0.5 } } };
  const HEDGED = "clients.hedge={ after: p90, cancel: true }";
  const storage = { cache: { size: "8MB" }, disk: { latency: "4ms", lanes: 2 } };
  const stalls = { every: { exponential: "1s" }, for: "40ms" };

  it.each([
    [
      "caches",
      scenarioOf({ service: { exponential: "300us" }, storage }, { rate: "4000/s" }),
      ["clients.policy=primary"],
    ],
    [
      "packet loss",
      scenarioOf({}, { load: 0.6 }, { faults: [{ at: "0s", degrade: "all", loss: 0.01 }] }),
      ["clients.policy=tied", HEDGED],
    ],
    [
      "stalls at quorum",
      scenarioOf({ stalls }, { load: 0.3 }, { replication: { readConcern: "quorum" } }),
      ["clients.policy=eft-feedback", HEDGED],
    ],
    [
      "links that fill before the slots",
      scenarioOf({}, { load: 0.8, values: "500kB" }, { requests: 4000, network: { bandwidth: "1Gbps" } }),
      ["clients.policy=lor"],
    ],
    [
      "disks that fill before the slots",
      scenarioOf(
        { slots: 32, storage: { cache: { size: "100kB" }, disk: { latency: "4ms", lanes: 1 } } },
        { load: 0.8 },
      ),
      ["clients.policy=lor"],
    ],
    ["dear messages", scenarioOf(FAST, { load: 0.8 }), ["clients.policy=eft-feedback"]],
    [
      "servers that are deaf while they work",
      scenarioOf({ slots: 1, controlMessages: "between-requests" }, { load: 0.6 }),
      ["clients.policy=tied"],
    ],
  ])("with %s, its p99 is within 1.3 times", async (_what, scenario, rival) => {
    const [own, other] = [await runVirtual(scenario), await runVirtual(scenario, ...rival)];
    expect(own.strict.latencyMs.p99 / other.strict.latencyMs.p99).toBeLessThan(1.3);
  });

  it("keeps a retry budget for the reads that were lost", async () => {
    const scenario = scenarioOf({}, { load: 0.5 }, { faults: [{ at: "0s", degrade: "all", loss: 0.02 }] });
    const budget = ["clients.timeout=200ms", "clients.retries.budget={}"];
    const [own, lor] = [
      await runVirtual(scenario, ...budget),
      await runVirtual(scenario, ...budget, "clients.policy=lor"),
    ];
    expect(own.requests.failed).toBeLessThan(lor.requests.failed);
    expect(own.strict.latencyMs.p99).toBeLessThan(100);
  });

  it("copies a read that is lost after ties have used up its other copies", async () => {
    const servers = { slots: 1, controlMessages: "between-requests" };
    const more = { requests: 2000, faults: [{ at: "0s", degrade: "all", loss: 0.03 }] };
    for (let seed = 1; seed <= 20; seed++)
      expect((await runVirtual(scenarioOf(servers, { load: 0.6 }, { ...more, seed }))).clients.retries).toBe(0);
  });

  it("adds under 2% to the work of an overloaded cluster", async () => {
    const scenario = scenarioOf(FAST, { load: 1.2 });
    const [own, lor] = [await runVirtual(scenario), await runVirtual(scenario, "clients.policy=lor")];
    const busyMsOf = ({ measuredMs, servers }) => measuredMs * sum(servers.map(({ utilization }) => utilization));
    expect(own.requests.ok).toBe(8000);
    expect(busyMsOf(own) / busyMsOf(lor)).toBeLessThan(1.02);
  });

  it.each(["threads", "nats"])("on %s, with loss and control between requests, matches its control", async (kind) => {
    const scenario = scenarioOf(
      { slots: 1, controlMessages: "between-requests" },
      { load: 0.6 },
      { requests: 2000, faults: [{ at: "0s", degrade: "all", loss: 0.01 }] },
    );
    const real = await runReal(scenario, `runtime.kind=${kind}`, "runtime.hosts=2");
    const control = await runVirtual(scenario);
    expect(real.requests.ok).toBe(2000);
    expect(real.clients.retries).toBe(0);
    expect(real.latencyMs.mean / control.latencyMs.mean).toBeCloseTo(1, 0.7);
  });
});
