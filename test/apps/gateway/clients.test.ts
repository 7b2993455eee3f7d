import { execFile, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import KeyvRedis from "@keyv/redis";
import { RedisStore } from "connect-redis";
import Keyv from "keyv";
import { createClient } from "redis";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { PIPELINE_MAX } from "../../../src/apps/gateway/limits.js";
import { until } from "../../support/nats.js";
import { connectRaw, exchange, request } from "./raw-client.js";
import { ioredis, startCluster } from "./setup.js";

/** How often the hosts report their counts. */
const SAMPLE_MS = 50;
const NO_TOOLS = ["redis-cli", "redis-benchmark"].some((tool) => spawnSync(tool, ["--version"]).error);
if (NO_TOOLS) console.warn("Skipping the tests with redis-cli and redis-benchmark: redis-tools is not installed.");

let cluster: Awaited<ReturnType<typeof startCluster>>;
beforeAll(async () => {
  cluster = await startCluster([`sample=${SAMPLE_MS}ms`]);
});
afterAll(() => cluster.stop());

function tool(name, args, input = "") {
  const done = promisify(execFile)(name, ["-h", "127.0.0.1", "-p", String(cluster.port), ...args], { timeout: 60_000 });
  done.child.stdin.on("error", () => {}).end(input);
  return done;
}

describe("ioredis", () => {
  it.each([2, 3])("stores any bytes under any key, over RESP%i", async (protocol) => {
    const redis = ioredis(cluster.port, { protocol, connectionName: "app" });
    const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
    const pairs = [
      [everyByte, everyByte],
      [Buffer.alloc(0), Buffer.alloc(0)],
      [Buffer.alloc(1024), randomBytes(128 * 1024)],
    ];
    const keys = pairs.map(([key]) => key);
    for (const [key, value] of pairs) expect(await redis.set(key, value)).toBe("OK");
    const read = await redis.mgetBuffer(...keys, "absent");
    expect(read.map((value) => value?.toString("hex"))).toEqual([
      ...pairs.map(([, v]) => v.toString("hex")),
      undefined,
    ]);
    expect(await redis.exists(...keys, keys[0], "absent")).toBe(4);
    expect(await redis.del(...keys, keys[0], "absent")).toBe(3);
    expect(await redis.get(everyByte)).toBeNull();
    expect(await redis.quit()).toBe("OK");
  });

  it("sees its own writes in a pipeline that is longer than the gateway's limit", async () => {
    const pipeline = ioredis(cluster.port).pipeline();
    const values = Array.from({ length: 0.55 * PIPELINE_MAX.keys }, (_, index) => String(index));
    for (const value of values) pipeline.set(`p${value % 50}`, value).get(`p${value % 50}`);
    expect((await pipeline.exec()).map(([, reply]) => reply)).toEqual(values.flatMap((value) => ["OK", value]));
  });
});

describe("an unmodified library:", () => {
  const url = () => `redis://127.0.0.1:${cluster.port}`;

  it("connect-redis keeps, touches, lists and expires sessions", async () => {
    const client = await createClient({ url: url() }).connect();
    onTestFinished(() => client.destroy());
    const store = new RedisStore({ client });
    const lasting = (ms) => ({ user: "ada", cookie: { expires: new Date(Date.now() + ms).toISOString() } });
    const session = lasting(600_000);
    for (const id of ["one", "two", "three"]) await store.set(id, session);
    expect(await store.get("one")).toEqual(session);
    expect(await client.ttl("sess:one")).toBeGreaterThan(500);
    await store.destroy("two");
    expect((await store.all()).map(({ id }) => id).sort()).toEqual(["one", "three"]);
    await store.touch("one", lasting(500));
    await until(async () => expect(await store.ids()).toEqual(["three"]));
    await store.clear();
    expect(await store.length()).toBe(0);
  });

  it("YCSB's binding, whose commands these are, inserts, scans and deletes", async () => {
    const redis = ioredis(cluster.port, { protocol: 2 });
    // Jedis writes a key's hash code as Java prints a double.
    for (const [key, score] of Object.entries({ user1: "1.11578566E8", user2: "-5.0", user3: "2.147483647E9" })) {
      expect([await redis.hmset(key, { field0: key }), await redis.zadd("_indices", score, key)]).toEqual(["OK", 1]);
    }
    expect(await redis.zrangebyscore("_indices", "-5.0", "+inf", "limit", 0, 2)).toEqual(["user2", "user1"]);
    expect([await redis.hgetall("user1"), await redis.hmget("user2", "field0")]).toEqual([
      { field0: "user1" },
      ["user2"],
    ]);
    expect([await redis.del("user1"), await redis.zrem("_indices", "user1")]).toEqual([1, 1]);
  });

  it("Keyv sets, expires, iterates and clears", async () => {
    const keyv = new Keyv(new KeyvRedis(url(), { throwOnErrors: true }), { namespace: "app", throwOnErrors: true });
    onTestFinished(() => keyv.disconnect());
    await keyv.set("brief", 1, 50);
    await keyv.setMany(["a", "b", "c"].map((key) => ({ key, value: { key }, ttl: 600_000 })));
    expect(await keyv.getMany(["a", "absent"])).toEqual([{ key: "a" }, undefined]);
    expect([await keyv.delete("a"), await keyv.deleteMany(["b"])]).toEqual([true, true]);
    // Keyv hides an expired value by itself, so the cluster is asked directly.
    const redis = ioredis(cluster.port);
    await until(async () => expect(await redis.keys("app*")).toHaveLength(1));
    const entries = [];
    for await (const entry of keyv.iterator()) entries.push(entry);
    expect(entries).toEqual([["c", { key: "c" }]]);
    await keyv.clear();
    expect(await keyv.hasMany(["c"])).toEqual([false]);
  });
});

describe.skipIf(NO_TOOLS)("Redis's own tools", () => {
  it("redis-cli reads, writes and bulk-loads", async () => {
    const { stdout } = await tool("redis-cli", ["-3"], "SET c 'a b'\nGET c\nEXISTS c\nDEL c\nPING\n");
    expect(stdout).toBe("OK\na b\n1\n1\nPONG\n");
    const load = Array.from({ length: 50 }, (_, index) => request("SET", `bulk${index}`, "x")).join("");
    expect((await tool("redis-cli", ["--pipe"], load)).stdout).toMatch(/errors: 0, replies: 50/);
  });

  it("redis-benchmark runs with no warning", async () => {
    const { stdout, stderr } = await tool(
      "redis-benchmark",
      "--csv -t ping,set,get,incr,hset,mset -n 40 -c 10 -P 4 -r 99".split(" "),
    );
    expect(stdout.match(/(?<=^")[A-Z_]+/gm)).toEqual([
      "PING_INLINE",
      "PING_MBULK",
      "SET",
      "GET",
      "INCR",
      "HSET",
      "MSET",
    ]);
    expect(stderr).toBe("");
  });
});

describe("the run is not disturbed by", () => {
  it("a web page that posts commands", async () => {
    const posted = fetch(`http://127.0.0.1:${cluster.port}/`, { method: "POST", body: "\r\nSET posted 1\r\n" });
    await expect(posted).rejects.toThrow();
    expect(await ioredis(cluster.port).exists("posted")).toBe(0);
  });

  it("malformed input, or a client that stops or vanishes in the middle of a request", async () => {
    expect(await exchange(cluster.port, "SET m 1\r\n*2\r\n$3\r\nGET\r\n$x\r\nSET m 2\r\n")).toMatch(
      /^\+OK\r\n-ERR Protocol error.*\r\n$/,
    );
    (await connectRaw(cluster.port)).send("*3\r\n$3\r\nSET\r\n$1\r\nm\r\n$5\r\nab");
    const vanishing = await connectRaw(cluster.port);
    vanishing.socket.write("GET m\r\n".repeat(100), () => vanishing.socket.resetAndDestroy());
    expect(await ioredis(cluster.port).get("m")).toBe("1");
  });

  it("an MGET of too many bytes", async () => {
    const redis = ioredis(cluster.port);
    await redis.set("wide", Buffer.alloc(128 * 1024));
    await expect(redis.mget(Array(65).fill("wide"))).rejects.toThrow(/Ask for fewer keys/);
  });

  it("a client that stops reading, whose commands wait until it reads again", async () => {
    const redis = ioredis(cluster.port);
    await redis.set("big", Buffer.alloc(128 * 1024));
    const { socket, send } = await connectRaw(cluster.port);
    const issued = () => cluster.run.collector.total("issued");
    const before = issued();
    socket.removeAllListeners("data").pause();
    send(`${"GET big\r\n".repeat(400)}SET last 1\r\n`);
    await until(async () => {
      const earlier = issued();
      await sleep(3 * SAMPLE_MS);
      expect([earlier - before > 100, issued()]).toEqual([true, earlier]);
    });
    expect(await redis.get("last")).toBeNull();
    socket.resume();
    await until(async () => expect(await redis.get("last")).toBe("1"));
  });
});

it("counts the applications' requests in the run's result", async () => {
  await ioredis(cluster.port).set("counted", "1");
  const { status, requests, operations } = await cluster.stop();
  expect([status, requests.failed, requests.timedOut]).toEqual(["complete", 0, 0]);
  expect(operations.update.count).toBeGreaterThan(0);
});
