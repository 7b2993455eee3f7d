import { describe, expect, it, onTestFinished } from "vitest";
import { fakeCluster, fakeQueue } from "../../../src/apps/testing/index.js";
import { definePolicy } from "../../../src/index.js";
import { codelQueue } from "../../../src/model/policies/queue/codel.js";
import { BUILT_IN } from "../../../src/model/policies/registry.js";
import { tiedPolicy } from "../../../src/model/policies/selection/tied.js";
import { openRun } from "../../../src/run/open-run.js";
import { resolve, runVirtual, sum } from "../../support/scenarios.js";

describe("tied requests", () => {
  it("send the second copy after the delay, and the first server to start cancels the other", () => {
    const { client, clock } = fakeCluster(tiedPolicy, { servers: 2, options: { delay: 2 } });
    const read = client.read();
    clock.advance(1.9);
    expect(read.sentTo).toEqual([0]);
    clock.advance(0.1);
    read.start(1);
    expect([read.sentTo, read.cancelled, client.outstanding(0)]).toEqual([[0, 1], [0], 0]);
    expect(() => read.reply(0)).toThrow(/holds no copy/);
  });

  it("do no work twice when a cancel outruns its copy", async () => {
    const scenario = { requests: 300, servers: { count: 3, slots: 50, service: "5ms" }, workload: { rate: "300/s" } };
    const servedWith = async (delay) => {
      const { servers, clients } = await runVirtual({ ...scenario, clients: { policy: { name: "tied", delay } } });
      return [sum(servers.map(({ served }) => served)), clients.hedges];
    };
    // The first copy starts after 250 µs, and its cancel arrives 250 µs later. The second arrives 250 µs after the delay.
    expect(await servedWith("300us")).toEqual([300, 300]);
    expect(await servedWith("200us")).toEqual([600, 300]);
  });
});

describe("codel", () => {
  /** One request arrives and one is served each millisecond, behind a backlog. */
  function serveBehind(backlog, options) {
    const queue = fakeQueue(codelQueue, { options });
    for (let request = 0; request < backlog; request++) queue.push();
    const waitsMs = Array.from({ length: 400 }, () => {
      queue.clock.advance(1);
      queue.push();
      return queue.clock.nowMs - queue.shift().arrivedAtMs;
    });
    return { ...queue, waitsMs };
  }

  it("bears a queue for an interval, and then sheds it down to twice the target", () => {
    const { waitsMs, rejected } = serveBehind(30);
    expect([waitsMs[150], waitsMs.at(-1), rejected.length]).toEqual([30, 10, 20]);
    expect(serveBehind(30, { silent: true }).dropped).toHaveLength(20);
    expect(serveBehind(4).rejected).toEqual([]);
  });

  it("keeps an overloaded server at its capacity, with a short wait", async () => {
    const servers = { count: 1, slots: 1, service: "1ms", queue: "codel" };
    const { throughput, latencyMs, requests } = await runVirtual({
      duration: "3s",
      warmup: "1s",
      servers,
      workload: { rate: "1500/s" },
    });
    expect(throughput).toBeCloseTo(1000, -1);
    expect(requests.failed).toBeGreaterThan(1000);
    expect(latencyMs.p99).toBeLessThan(12);
  });
});

it("a server can tell the client of a queued read, in the fakes as in a run", async () => {
  const heard = { queued: 0, cancelled: 0 };
  const policy = definePolicy({
    create: () => {
      let latest = { cancel() {} };
      return {
        score: () => 0,
        onRead(read) {
          latest = read;
        },
        onMessage: () => latest.cancel(),
        onCancelled: () => heard.cancelled++,
      };
    },
    createServerSide: (_, server) => ({
      onQueued(read) {
        heard.queued += Number(read.isWaiting);
        server.send(read.client, new Uint8Array(1));
      },
    }),
  });
  const { client, clock } = fakeCluster(policy);
  client.read().queue();
  clock.advance(0);
  expect(heard).toEqual({ queued: 1, cancelled: 1 });

  BUILT_IN.policies.impatient = policy;
  onTestFinished(() => delete BUILT_IN.policies.impatient);
  const loaded = await resolve({
    requests: 2,
    runtime: { clock: "virtual" },
    servers: { count: 1, slots: 1, service: "9ms" },
    clients: { count: 1 },
    workload: { threads: 2 },
  });
  loaded.scenario.clients.policy.name = "impatient";
  await (await openRun(loaded)).execute([]);
  // The second read is cancelled, retried, and cancelled again.
  expect(heard).toEqual({ queued: 3, cancelled: 3 });
});
