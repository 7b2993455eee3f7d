import { execFile, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { until } from "../../support/nats.js";
import { exchange, openPeer, request } from "./peer.js";
import { ioredis, serve } from "./served.js";

/** Long enough for the hosts to report their counts. */
const SAMPLE_GAP_MS = 600;
const NO_TOOLS = ["redis-cli", "redis-benchmark"].some((tool) => spawnSync(tool, ["--version"]).error);
if (NO_TOOLS) console.warn("Skipping the tests with redis-cli and redis-benchmark: redis-tools is not installed.");

let served: Awaited<ReturnType<typeof serve>>;
beforeAll(async () => {
  served = await serve();
});
afterAll(() => served.stop());

function tool(name, words, input = "") {
  const done = promisify(execFile)(name, ["-h", "127.0.0.1", "-p", String(served.port), ...words], { timeout: 60_000 });
  done.child.stdin.on("error", () => {}).end(input);
  return done;
}

describe.each([2, 3])("ioredis over RESP%i", (protocol) => {
  it("stores any bytes under any key", async () => {
    const redis = ioredis(served.port, { protocol, connectionName: "app" });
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

  it("sees its own writes in a pipeline that is longer than the gateway holds", async () => {
    const pipeline = ioredis(served.port, { protocol }).pipeline();
    const values = Array.from({ length: 1000 }, (_, index) => String(index));
    for (const value of values) pipeline.set(`p${value % 50}`, value).get(`p${value % 50}`);
    expect((await pipeline.exec()).map(([, reply]) => reply)).toEqual(values.flatMap((value) => ["OK", value]));
  });
});

describe.skipIf(NO_TOOLS)("Redis's own tools", () => {
  it("redis-cli reads, writes and bulk-loads", async () => {
    const { stdout } = await tool("redis-cli", ["-3"], "SET c 'a b'\nGET c\nEXISTS c\nDEL c\nPING\n");
    expect(stdout).toBe("OK\na b\n1\n1\nPONG\n");
    const load = Array.from({ length: 200 }, (_, index) => request("SET", `bulk${index}`, "x")).join("");
    expect((await tool("redis-cli", ["--pipe"], load)).stdout).toMatch(/errors: 0, replies: 200/);
  });

  it("redis-benchmark runs with no warning", async () => {
    const { stdout, stderr } = await tool(
      "redis-benchmark",
      "--csv -t ping,set,get -n 400 -c 10 -P 4 -r 99".split(" "),
    );
    expect(stdout.match(/^"[A-Z_]+"/gm)).toEqual(['"PING_INLINE"', '"PING_MBULK"', '"SET"', '"GET"']);
    expect(stderr).toBe("");
  });
});

describe("the run is not disturbed by", () => {
  it("a web page that posts commands", async () => {
    const posted = fetch(`http://127.0.0.1:${served.port}/`, { method: "POST", body: "\r\nSET posted 1\r\n" });
    await expect(posted).rejects.toThrow();
    expect(await ioredis(served.port).exists("posted")).toBe(0);
  });

  it("malformed input, or a peer that stops or vanishes in the middle of a request", async () => {
    expect(await exchange(served.port, "SET m 1\r\n*2\r\n$3\r\nGET\r\n$x\r\nSET m 2\r\n")).toMatch(
      /^\+OK\r\n-ERR Protocol error.*\r\n$/,
    );
    (await openPeer(served.port)).send("*3\r\n$3\r\nSET\r\n$1\r\nm\r\n$5\r\nab");
    const vanishing = await openPeer(served.port);
    vanishing.socket.write("GET m\r\n".repeat(100), () => vanishing.socket.resetAndDestroy());
    expect(await ioredis(served.port).get("m")).toBe("1");
  });

  it("an MGET of too many bytes", async () => {
    const redis = ioredis(served.port);
    await redis.set("wide", Buffer.alloc(128 * 1024));
    await expect(redis.mget(Array(65).fill("wide"))).rejects.toThrow(/Ask for fewer keys/);
  });

  it("a peer that reads nothing: its commands wait, and go on when it does", async () => {
    const redis = ioredis(served.port);
    await redis.set("big", Buffer.alloc(128 * 1024));
    const { socket, send } = await openPeer(served.port);
    const issued = () => served.run.collector.total("issued");
    const before = issued();
    socket.removeAllListeners("data").pause();
    send(`${"GET big\r\n".repeat(400)}SET last 1\r\n`);
    await until(async () => {
      const earlier = issued();
      await sleep(SAMPLE_GAP_MS);
      expect([earlier - before > 100, issued()]).toEqual([true, earlier]);
    });
    expect(await redis.get("last")).toBeNull();
    socket.resume();
    await until(async () => expect(await redis.get("last")).toBe("1"));
  });
});

it("counts the applications' requests in the run's result", async () => {
  await ioredis(served.port).set("counted", "1");
  const { status, requests, operations } = await served.stop();
  expect([status, requests.failed, requests.timedOut]).toEqual(["complete", 0, 0]);
  expect(operations.update.count).toBeGreaterThan(0);
});
