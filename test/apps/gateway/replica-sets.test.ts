import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { until } from "../../support/nats.js";
import { ioredis, startCluster } from "./setup.js";

const KIB = 1024;
const named = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}${index}`);

describe("on three replica sets", () => {
  let cluster: Awaited<ReturnType<typeof startCluster>>;
  beforeAll(async () => {
    // At this slowdown, a key that expired in scenario time would outlast the tests.
    const slowed = ["runtime.slowdown=1000", "servers.service=0.1us", "network.delay=0.1us"];
    cluster = await startCluster(["replication.shards=3", ...slowed]);
  });
  afterAll(() => cluster.stop());

  async function emptied() {
    const redis = ioredis(cluster.port);
    await redis.flushdb();
    return redis;
  }

  it("refuses to change keys of different replica sets in one step, but reads and deletes them", async () => {
    const redis = await emptied();
    const keys = named("k", 20);
    await expect(redis.mset(keys.flatMap((key) => [key, key]))).rejects.toThrow(/^CROSSSLOT .*hash tag/);
    await expect(redis.multi(keys.map((key) => ["incr", key])).exec()).rejects.toThrow(/^CROSSSLOT/);
    await expect(redis.multi().flushdb().exec()).rejects.toThrow(/^CROSSSLOT .* every key/);
    expect(await redis.dbsize()).toBe(0);
    const written = keys.map((key) => redis.set(key, key));
    const replies = [redis.dbsize(), redis.mget(keys), redis.del(...keys.slice(1), "k1"), redis.keys("*")];
    expect((await Promise.all([...written, ...replies])).slice(20)).toEqual([20, keys, 19, ["k0"]]);
  });

  it("scans each key and field once, in pages, where one reply could not hold them", async () => {
    const redis = await emptied();
    const names = named("n".repeat(1000), 200)
      .map((name, index) => `{${Math.floor(index / 50)}}${name}`)
      .sort();
    for (let first = 0; first < names.length; first += 50) {
      const pairs = names.slice(first, first + 50).flatMap((name) => [name, "1"]);
      await Promise.all([redis.mset(pairs), redis.hset("hash", pairs)]);
    }
    await expect(redis.hgetall("hash")).rejects.toThrow(/use SCAN or HSCAN/);
    expect((await redis.scanStream({ type: "string" }).toArray()).flat().sort()).toEqual(names);
    const fields = (await redis.hscanStream("hash").toArray()).flat().filter((word) => word !== "1");
    expect(fields.sort()).toEqual(names);
  });

  it("makes no change that is too large for a message, or whose reply is", async () => {
    const redis = await emptied();
    const [first, second] = ["x", "y"].map((letter) => letter.repeat(128 * KIB));
    await expect(redis.mset("{t}a", first, "{t}b", second)).rejects.toThrow(/at most 163840 bytes/);
    await redis.set("{t}a", first);
    expect((await redis.getset("{t}a", second)) === first).toBe(true);
    await expect(redis.multi().incr("{t}n").get("{t}a").get("{t}a").exec()).rejects.toThrow(/nothing was done/);
    expect([await redis.incr("{t}n"), await redis.dbsize()]).toEqual([1, 2]);
  });

  it("gives back the memory of keys that expire, in real time, and that nobody reads", async () => {
    const redis = await emptied();
    const usedBytes = async () => Number(/used_memory:(\d+)/.exec(await redis.info("memory"))[1]);
    const keys = named("e", 10);
    await redis.set("stays", "1");
    await Promise.all(keys.map((key) => redis.hset(key, "f", "v".repeat(997))));
    await until(async () => expect(await usedBytes()).toBe(10_006));
    await Promise.all(keys.map((key) => redis.pexpire(key, 100)));
    await until(async () => expect([await usedBytes(), await redis.dbsize()]).toEqual([6, 1]));
  });
});
