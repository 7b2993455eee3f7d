import { randomBytes } from "node:crypto";
import { expect, it, vi } from "vitest";
import { NO_NATS, until } from "../../support/nats.js";
import { ioredis, startClusterForTest } from "./setup.js";

it.for([
  ["threads", 3],
  ["nats", 1],
])("on %s, real kills of the primary lose no increment or value, and double none", async ([kind, kills], test) => {
  test.skip(kind === "nats" && NO_NATS);
  const sets = [
    `runtime={ kind: ${kind}, hosts: each }`,
    "checks.consistency=true",
    "servers.service=10ms",
    "replication.heartbeat=50ms",
    "replication.electionTimeout=500ms",
  ];
  const { run, port, stop } = await startClusterForTest(
    [...sets, "clients={ count: 1, timeout: 20s, retries: { attempts: 9 } }"],
    { redisPassword: "open-sesame" },
  );
  const [redis, ...connections] = Array.from({ length: 9 }, () => ioredis(port, { password: "open-sesame" }));
  const pairs = Array.from({ length: 20 }, (_, index) => [randomBytes(8), randomBytes(index < 3 ? 131_072 : index)]);
  await Promise.all([...pairs, ["gone", "1"]].map(([key, value]) => redis.set(key, value)));
  expect(await redis.del("gone")).toBe(1);

  const counts = [];
  let isDone = false;
  const loops = connections.map(async (connection) => {
    while (!isDone) counts.push(await connection.incr("counter"));
  });
  async function untilCounting() {
    const before = counts.length;
    await until(() => expect(counts.length).toBeGreaterThan(before + 2 * connections.length));
  }
  for (let kill = 1; kill <= kills; kill++) {
    await untilCounting();
    const [killed] = run.inject({ crash: "primary" }).actors;
    await until(() => expect(run.eventLog.down.has(killed)).toBe(true));
    await untilCounting();
    if (kill < kills) run.inject({ restart: `server-${killed + 1}` });
  }
  isDone = true;
  await Promise.all(loops);
  expect(counts.sort((first, second) => first - second)).toEqual(counts.map((_, index) => index + 1));
  expect([await redis.get("counter"), await redis.get("gone")]).toEqual([String(counts.length), null]);
  const read = await redis.mgetBuffer(pairs.map(([key]) => key));
  expect(read.map((value) => value?.toString("hex"))).toEqual(pairs.map(([, value]) => value.toString("hex")));

  const result = await stop();
  expect(result.events.filter((event) => event.kind === "election").length).toBeGreaterThanOrEqual(kills);
  expect(result.consistency).toMatchObject({ verdict: "linearizable", lostWrites: 0 });
  expect(JSON.stringify(result)).not.toContain("open-sesame");
});

it("fails the requests that a crashed client held, and sends later ones through another", async () => {
  const { run, port, stop } = await startClusterForTest();
  const redis = ioredis(port);
  await redis.set("a", "1");
  const sent = vi.spyOn(run, "sendToActor");
  async function heldRead() {
    sent.mockClear();
    const reply = redis.get("a").catch((error) => error.message);
    await until(() => expect(sent).toHaveBeenCalled());
    return { reply };
  }

  run.inject({ pause: "client-1" });
  const held = await heldRead();
  run.inject({ crash: "client-1" });
  expect(await held.reply).toMatch(/client that carried the request crashed/);
  expect(await redis.get("a")).toBe("1");

  run.inject({ crash: "client-2" });
  await expect(redis.get("a")).rejects.toThrow(/every emulated client is down/);
  run.inject({ restart: "client-1" });
  await until(async () => expect(await redis.get("a")).toBe("1"));

  run.inject({ pause: "client-1" });
  const last = await heldRead();
  await stop();
  expect(await last.reply).toMatch(/the run is over/);
});

it("reports a request that a ring cannot make atomic, rejects or does not answer", async () => {
  const { run, port } = await startClusterForTest(["replication={ mode: ring }", "clients.timeout=200ms"]);
  const redis = ioredis(port);
  await until(() => redis.get("a"));
  const reason = /not available in this scenario: a ring has no replicated log/;
  await expect(redis.incr("a")).rejects.toThrow(reason);
  await expect(redis.set("a", "1", "EX", 5)).rejects.toThrow(reason);
  await expect(redis.multi().set("a", "1").exec()).rejects.toThrow(reason);
  expect(await redis.get("a")).toBeNull();
  run.inject({ reject: "all" });
  await until(() => expect(redis.set("a", "1")).rejects.toThrow(/rejected/));
  run.inject({ pause: "all" });
  await until(() => expect(redis.set("a", "1")).rejects.toThrow(/^TIMEOUT .* may or may not have happened/));
});
