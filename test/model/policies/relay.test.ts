import { afterEach, describe, expect, it, vi } from "vitest";
import { Random } from "../../../src/model/actor/random.js";
import { ActorPolicyContext } from "../../../src/model/cluster/policy-context.js";
import { ServiceForecast } from "../../../src/model/policies/relay/forecast.js";
import { circleOf, GossipTable } from "../../../src/model/policies/relay/gossip-table.js";
import { decodeGossip, decodePing, encodeGossip } from "../../../src/wire/generated/codec.js";
import { ALL_THREE, policyBench, policyOf, reply } from "../../support/policy-bench.js";
import { runWithRequests, shareOf } from "../../support/requests.js";
import { runVirtual } from "../../support/scenarios.js";

afterEach(() => vi.restoreAllMocks());

const THREE = { first: 0, size: 3 };

/** Each row is [written at, load, forecast, usual], or null for a server never heard of. */
function rowsOf(...rows) {
  const table = new GossipTable(THREE);
  for (const [server, row] of rows.entries()) if (row !== null) table.write(server, ...row);
  return table.rows;
}

describe("the gossip table", () => {
  it("has the bytes that the protocol describes", () => {
    // 2.0 as a double, 12 quarters, 10 × (10 + 2), 10 × (10 − 1).
    expect([...rowsOf([2, 3, 4, 0.5]).subarray(0, 12)]).toEqual([0, 0, 0, 0, 0, 0, 0, 0x40, 12, 0, 120, 90]);
  });

  it("keeps the later of two rows, in whatever order and however often they come", () => {
    const [early, late] = [rowsOf([10, 1, 2, 2], [30, 5, 2, 2], null), rowsOf([20, 7, 4, 2], [25, 9, 2, 2], null)];
    const table = new GossipTable(THREE);
    for (const rows of [late, early, early, new Uint8Array(5)]) table.merge(rows);
    expect([0, 1, 2].map((server) => [table.load(server), table.forecastMs(server), table.lagMs(server)])).toEqual([
      [7, 4, 10],
      [5, 2, 0],
      [0, 0, 0],
    ]);
  });

  it("is shared within circles of nearly equal size", () => {
    const circles = [0, 3, 4, 6, 7, 9].map((server) => Object.values(circleOf(server, 10, 4)).join("+"));
    expect(circles).toEqual(["0+4", "0+4", "4+3", "4+3", "7+3", "7+3"]);
  });
});

describe("a server's forecast", () => {
  /** Service is 4 ms or 1 ms, redrawn each period, then 4 ms for ten requests. Returns how far the forecast follows. */
  function forecastAfter(periodMs) {
    const [forecast, random] = [new ServiceForecast(), new Random(1)];
    let serviceMs = 0;
    for (let nowMs = 0; nowMs < 10_000; nowMs++) {
      if (nowMs % periodMs === 0) serviceMs = random.fraction() < 0.5 ? 4 : 1;
      forecast.add(nowMs, nowMs < 9990 ? serviceMs : 4, 4);
    }
    return (forecast.nextMs - forecast.longTermMs) / (4 - forecast.longTermMs);
  }

  it("follows a deviation if past ones lasted, and not if they were brief", () => {
    expect(forecastAfter(200)).toBeGreaterThan(0.5);
    expect(forecastAfter(2)).toBeLessThan(0.15);
  });

  it("does not mistake a large value for a slow server", () => {
    const forecast = new ServiceForecast();
    for (let request = 0; request < 499; request++) forecast.add(request, 1, 1);
    forecast.add(499, 101, 101);
    // It counts as one of the average size, which is now 1.2 ms.
    expect(forecast.nextMs).toBeCloseTo(0.9 * 1 + 0.1 * 1.2);
  });

  it("drifts back to normal without samples", () => {
    const forecast = new ServiceForecast();
    forecast.add(0, 10, 2);
    forecast.decay(2 * (50 + 250));
    expect(forecast.nextMs).toBeCloseTo(2 + 8 / Math.E);
  });
});

describe("a server", () => {
  function serverBench() {
    const { definition, options } = policyOf("relay");
    const state = { nowMs: 1, running: 0, waiting: 0, sent: [] };
    const side = definition.createServerSide(options, {
      self: 1,
      serverCount: 3,
      random: new Random(1),
      now: () => state.nowMs,
      running: () => state.running,
      waiting: () => state.waiting,
      send: (to, bytes) => state.sent.push({ to, bytes }),
    });
    return { state, side };
  }

  it("reports its load, with a penalty while no request finishes", () => {
    const { state, side } = serverBench();
    Object.assign(state, { running: 1, waiting: 2 });
    side.onServed(2, 2, 2);
    const table = new GossipTable(THREE);
    table.merge(side.feedback().table);
    expect([table.load(1), table.forecastMs(1)]).toEqual([3, 2]);
    state.nowMs += 20;
    table.merge(side.feedback().table);
    expect(table.load(1)).toBe(3 + (0.5 * 20) / 2);
  });

  it("forwards 7 in 10 new messages, and no duplicates", () => {
    const { state, side } = serverBench();
    for (let atMs = 1; atMs <= 100; atMs++) {
      const bytes = encodeGossip({ rows: rowsOf([atMs, 6, 2, 2]), ping: null });
      side.onMessage(0, bytes);
      side.onMessage(0, bytes);
    }
    expect(state.sent).toHaveLength(70);
    expect(new Set(state.sent.map(({ to }) => to))).toEqual(new Set([0, 2]));
    expect(decodeGossip(state.sent[0].bytes).rows[8]).toBe(24);
  });
});

describe("a client", () => {
  /** At 100 ms, server 0 has replied over a round trip of 1 ms, with a row for each server. */
  function informed(options = {}) {
    const bench = policyBench({ name: "relay", spread: 0, ...options });
    bench.state.nowMs = 100;
    const table = rowsOf([100, 2, 2, 2], [100, 10, 4, 1], [100, 0, 8, 8]);
    const hear = (server) => bench.ranking.onReply(reply({ server, responseMs: 3, sojournMs: 2, feedback: { table } }));
    hear(0);
    return { ...bench, hear, score: (server) => bench.ranking.score(server, ALL_THREE) };
  }

  it("scores servers that it has never asked", () => {
    expect([0, 1, 2].map(informed().score)).toEqual([1 + 2 * (0.5 + 2 / 4), 4 * (0.5 + 10 / 4), 8 * 0.5]);
  });

  it("decays a load to the cluster's mean, and a forecast to the server's long-term mean", () => {
    const { state, score } = informed();
    state.nowMs += 40;
    const serviceMs = 1 + 3 / Math.E;
    const load = 2 + 8 * Math.exp(-40 / (10 + (10 * serviceMs) / 4));
    expect(score(1)).toBeCloseTo(serviceMs * (0.5 + load / 4));
    state.nowMs += 10_000;
    expect([score(1), score(2)]).toEqual([1, 8]);
  });

  it("scatters stale scores and not fresh ones", () => {
    const { state, score } = informed({ spread: 1 });
    expect(score(2)).toBe(4);
    state.nowMs += 10_000;
    const powers = Array.from({ length: 1000 }, () => Math.log(score(2) / 8));
    expect(Math.min(...powers)).toBeCloseTo(-1, 1);
    expect(Math.max(...powers)).toBeCloseTo(1, 1);
  });

  it("counts its own reads, but not those that the server does not have", () => {
    const { state, hear, score } = informed();
    state.outstanding[0] = 5;
    expect(score(0)).toBe(1 + 2 * (0.5 + (2 + 3 * 5) / 4));
    hear(0);
    expect(score(0)).toBe(1 + 2 * (0.5 + (2 + 3 * 2) / 4));
  });

  it("avoids a silent server whatever its row says, until it answers a ping", () => {
    const { state, ranking, score } = informed({ pings: 1 });
    ranking.onChosen(1, ALL_THREE);
    state.nowMs += 5000;
    expect(score(1)).toBe(5000);
    for (let read = 0; read < 30; read++) ranking.onChosen(0, ALL_THREE);
    expect(state.sent.map(({ to }) => to)).toEqual([1]);
    ranking.onMessage(1, encodeGossip({ rows: rowsOf(), ping: decodePing(state.sent[0].bytes) }));
    expect(score(1)).toBe(1);
  });

  it("ejects a server for twice as long at each failure, until it serves a request", () => {
    const { state, ranking, score, hear } = informed();
    function ejectedForMs() {
      const fromMs = state.nowMs;
      ranking.onFailure(1, 1, "rejected");
      ranking.onFailure(1, 1, "rejected");
      while (score(1) > 1e6) state.nowMs += 50;
      return state.nowMs - fromMs;
    }
    expect(Array.from({ length: 6 }, ejectedForMs)).toEqual([100, 200, 400, 800, 1600, 1600]);
    hear(1);
    expect(ejectedForMs()).toBe(100);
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
    ["several circles", { clients: { ...CLUSTER.clients, policy: { name: "relay", circle: 2 } } }],
    ["replica sets", { replication: { mode: "primary-backup", shards: 5, readPreference: "nearest" } }],
  ])("with %s, keeps to its budget of messages and beats random choice", async (_what, changes) => {
    const scenario = { ...CLUSTER, duration: "2s", workload: { load: 0.7 }, ...changes };
    const random = await runVirtual(scenario, "clients.policy=random");
    const send = vi.spyOn(ActorPolicyContext.prototype, "send");
    const { servers, latencyMs } = await runVirtual(scenario);
    const served = servers.reduce((total, server) => total + server.served, 0);
    expect(send.mock.calls.length / (2 * served)).toBeGreaterThan(0.05);
    expect(send.mock.calls.length / (2 * served)).toBeLessThan(0.15);
    expect(latencyMs.mean).toBeLessThan(random.latencyMs.mean);
  });
});
