import { randomBytes } from "node:crypto";
import { expect, it } from "vitest";
import { NO_NATS, until } from "../../support/nats.js";
import { ioredis, startClusterForTest } from "./setup.js";

it.for(["threads", "nats"])(
  "on %s, keys written before the primary is killed read back after it",
  async (kind, test) => {
    test.skip(kind === "nats" && NO_NATS);
    const sets = [`runtime={ kind: ${kind}, hosts: each }`, "clients.count=1", "checks.consistency=true"];
    const { run, port, stop } = await startClusterForTest(sets, { redisPassword: "open-sesame" });
    const redis = ioredis(port, { password: "open-sesame" });
    const pairs = Array.from({ length: 50 }, (_, index) => [randomBytes(8), randomBytes(index < 5 ? 131_072 : index)]);
    await Promise.all([...pairs, ["gone", "1"]].map(([key, value]) => redis.set(key, value)));
    expect(await redis.del("gone")).toBe(1);

    const [killed] = run.inject({ crash: "primary" }).actors;
    await until(() => expect(run.eventLog.down.has(killed)).toBe(true));
    const read = await redis.mgetBuffer(pairs.map(([key]) => key));
    expect(read.map((value) => value?.toString("hex"))).toEqual(pairs.map(([, value]) => value.toString("hex")));
    expect([await redis.get("gone"), await redis.set("after", "1")]).toEqual([null, "OK"]);

    const result = await stop();
    expect(result.events.map((event) => event.kind)).toContain("election");
    expect(result.consistency).toMatchObject({ verdict: "linearizable", lostWrites: 0 });
    expect(JSON.stringify(result)).not.toContain("open-sesame");
  },
);

it("fails the requests that a crashed client held, and sends later ones through another", async () => {
  const { run, port, stop } = await startClusterForTest();
  const redis = ioredis(port);
  await redis.set("a", "1");
  /** Commands start in order, so once the write of `marker` shows in the used memory, the read has been sent. */
  async function heldRead(marker) {
    const reply = redis.get("a").catch((error) => error.message);
    const usedMemory = async () => /used_memory:\d+/.exec(await watcher.info("memory"))[0];
    const before = await usedMemory();
    redis.set(marker, "1").catch(() => {});
    await until(async () => expect(await usedMemory()).not.toBe(before));
    return { reply };
  }
  const watcher = ioredis(port);

  run.inject({ pause: "client-1" });
  const held = await heldRead("first");
  run.inject({ crash: "client-1" });
  expect(await held.reply).toMatch(/client that carried the request crashed/);
  expect(await redis.get("a")).toBe("1");

  run.inject({ crash: "client-2" });
  await expect(redis.get("a")).rejects.toThrow(/every emulated client is down/);
  run.inject({ restart: "client-1" });
  await until(async () => expect(await redis.get("a")).toBe("1"));

  run.inject({ pause: "client-1" });
  const last = await heldRead("second");
  await stop();
  expect(await last.reply).toMatch(/the run is over/);
});

it("reports a request that a ring rejects or does not answer", async () => {
  const { run, port } = await startClusterForTest(["replication={ mode: ring }", "clients.timeout=200ms"]);
  const redis = ioredis(port);
  await until(() => redis.get("a"));
  run.inject({ reject: "all" });
  await until(() => expect(redis.set("a", "1")).rejects.toThrow(/rejected/));
  run.inject({ pause: "all" });
  await until(() => expect(redis.set("a", "1")).rejects.toThrow(/^TIMEOUT .* may or may not have happened/));
});
