import { join } from "node:path";
import { Command } from "commander";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { addRedisOptions, openGateway } from "../../../src/apps/cli/redis-flags.js";
import { CONNECTIONS_MAX, UNAUTHENTICATED_WALL_MS_MAX } from "../../../src/apps/gateway/limits.js";
import { InputError } from "../../../src/base/problems.js";
import { scratchFolder } from "../../support/cli.js";
import { resolve } from "../../support/scenarios.js";
import { connectRaw, exchange, request } from "./raw-client.js";
import { IDLE, listen } from "./setup.js";

async function listenForTest(flags) {
  const listening = await listen(flags);
  onTestFinished(() => listening.gateway.close());
  return listening;
}

async function open(args, ...sets) {
  const flags = addRedisOptions(new Command()).parse(args, { from: "user" }).opts();
  return openGateway(flags, await resolve(IDLE, ...sets));
}

describe("the --redis flags", () => {
  it("open nothing unless a port is named", async () => {
    expect(await open([])).toBeUndefined();
  });

  it.each([
    ["--redis-port 70000", /is not a port/],
    ["--redis-port six", /is not a port/],
    ["--redis-mode cluster", /--redis-port: is missing/],
    ["--redis-port 0 --redis-mode proxy", /is not known. Use standalone, cluster, sentinel/],
    ["--redis-port 65534 --redis-mode cluster", /needs 65534 to 65536/],
    ["--redis-bind 127.0.0.1", /--redis-port: is missing/],
    ["--redis-port 0 --redis-bind 0.0.0.0", /Give a password/],
    ["--redis-port 0 --redis-bind ::", /Give a password/],
    ["--redis-port 0 --redis-bind everywhere", /not an IP address/],
    ["--redis-port 0 --redis-password=", /password is empty/],
    ["--redis-port 0 --redis-password-file absent", /there is no file/],
    ["--redis-port 0 --redis-password a --redis-password-file b", /Give one of them/],
  ])("refuse %s", async (line, message) => {
    const error = await open(line.split(" ")).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });

  it.each([
    ["cluster", "replication={ mode: ring }", /needs replica sets/],
    ["cluster", "replication.shards=2", /server-\d is in several/],
    ["sentinel", "replication.shards=2", /watches one replica set/],
    ["sentinel", "clients.timeout=none", /cannot be none/],
  ])("refuse %s mode with %s", async (mode, set, message) => {
    await expect(open(["--redis-port", "0", "--redis-mode", mode], set)).rejects.toThrow(message);
  });

  it("name a later port that is in use, and release the earlier ones", async () => {
    const { port } = await listenForTest();
    const args = ["--redis-port", String(port - 1), "--redis-mode", "sentinel"];
    // Were the first port still held, the second try would name that one.
    const [first, second] = [await open(args).catch(String), await open(args).catch(String)];
    expect(first).toMatch(`is in use. --redis-mode sentinel needs ${port - 1} to ${port + 2}`);
    expect(second).toBe(first);
  });

  it("refuse the virtual clock", async () => {
    await expect(open(["--redis-port", "0"], "runtime.clock=virtual", "duration=1s")).rejects.toThrow(/real clock/);
  });

  it("refuse a port in use, which is free again once its gateway has closed", async () => {
    const { gateway, port } = await listenForTest();
    await expect(open(["--redis-port", String(port)])).rejects.toThrow(/is in use/);
    const client = await connectRaw(port);
    await gateway.close();
    await client.closed;
    expect((await listenForTest({ redisPort: String(port) })).port).toBe(port);
  });

  it.each(["flag", "file", "environment"])("take a password from the %s, and never print it", async (source) => {
    if (source === "environment") vi.stubEnv("TAILRACE_REDIS_PASSWORD", "sésame");
    onTestFinished(() => void vi.unstubAllEnvs());
    const file = join(scratchFolder({ secret: "sésame\r\n" }), "secret");
    const { port, printed } = await listenForTest(
      { flag: { redisPassword: "sésame" }, file: { redisPasswordFile: file } }[source],
    );
    const right = Buffer.from("sésame").toString("latin1");
    const lines = [
      "GET a",
      "HELLO 3",
      "AUTH no",
      `AUTH root ${right}`,
      "PING",
      `AUTH ${right}`,
      "PING",
      "RESET",
      "PING",
    ];
    const codes = (await exchange(port, `${lines.join("\r\n")}\r\n`)).match(/^\S+/gm).join(" ");
    expect(codes).toBe("-NOAUTH -NOAUTH -WRONGPASS -WRONGPASS -NOAUTH +OK +PONG +RESET -NOAUTH");
    expect(printed).not.toContain("sésame");
    expect(process.env.TAILRACE_REDIS_PASSWORD).toBeUndefined();
  });
});

describe("a connection", () => {
  it.each([
    ["ping", /^\+PONG/],
    ["PING hi", /^\$2\r\nhi/],
    ["ECHO", /^-ERR wrong number of arguments for 'echo'/],
    ["TIME", /^\*2\r\n\$10\r\n\d{10}\r\n\$\d\r\n\d{1,6}\r\n$/],
    ["HELLO", /^\*14\r\n.*proto\r\n:2/s],
    ["HELLO 3 AUTH default any SETNAME app\nCLIENT GETNAME", /^%7\r\n.*proto\r\n:3.*app\r\n$/s],
    ["HELLO 4", /^-NOPROTO/],
    ["AUTH any", /without any password configured/],
    ["SELECT 0\nSELECT 1", /^\+OK\r\n-ERR DB index/],
    ["CLIENT SETINFO LIB-NAME app\nCLIENT ID", /^\+OK\r\n:1\r\n$/],
    ["CLIENT MAINT_NOTIFICATIONS on", /^-ERR unknown subcommand/],
    ["INFO persistence", /^\$26\r\n# Persistence\r\nloading:0\r\n\r\n$/],
    ["CONFIG GET appendonly", /^\*2\r\n\$10\r\nappendonly\r\n\$3\r\nyes\r\n$/],
    ["CONFIG SET dir x", /^-ERR unknown subcommand/],
    ["COMMAND INFO mget", /^\*1\r\n\*10\r\n\$4\r\nmget\r\n:-2\r\n\*1\r\n\+readonly\r\n:1\r\n:-1\r\n:1\r\n/],
    ["LPUSH a b\nconstructor", /^-ERR unknown command 'LPUSH'\r\n-ERR unknown command 'constructor'/],
    ["MULTI\nSET a b\nEVAL x 0\nEXEC\nPING", /^\+OK\r\n\+QUEUED\r\n-ERR unknown.*\r\n-EXECABORT.*\r\n\+PONG/],
    ["MULTI\nSET a b\nRESET\nEXEC", /\+RESET\r\n-ERR EXEC without MULTI/],
    ["QUIT\nPING", /^\+OK\r\n$/],
    ["PING\n*x\nPING", /^\+PONG\r\n-ERR Protocol error.*\r\n$/],
  ])("replies to %j", async (lines, reply) => {
    expect(await exchange((await listenForTest()).port, `${lines}\n`)).toMatch(reply);
  });

  it("stays open after a key, a value or a list of keys that is too long", async () => {
    const tooLong = [
      request("GET", "k".repeat(1025)),
      request("SET", "k", "v".repeat(131_073)),
      request("MGET", ...Array(1025).fill("k")),
    ];
    expect(await exchange((await listenForTest()).port, `${tooLong.join("")}PING\n`)).toMatch(
      /^-ERR a key .*\r\n-ERR a value .*\r\n-ERR .* 1024 keys\r\n\+PONG\r\n$/,
    );
  });

  it("is closed if it has not given the password in time", async () => {
    const { port } = await listenForTest({ redisPassword: "secret" });
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => void vi.useRealTimers());
    const [anonymous, authenticated] = [await connectRaw(port), await connectRaw(port)];
    anonymous.send("PING\n");
    authenticated.send("AUTH secret\n");
    await Promise.all([anonymous.receives(/NOAUTH/), authenticated.receives(/OK/)]);
    vi.advanceTimersByTime(UNAUTHENTICATED_WALL_MS_MAX);
    await anonymous.closed;
    authenticated.send("PING\n");
    await authenticated.receives(/PONG/);
  });

  it("over the limit is rejected, until another closes", async () => {
    const { gateway, port } = await listenForTest();
    // Stands in for a thousand sockets, which not every machine lets one process open.
    gateway.connectionCount = CONNECTIONS_MAX - 1;
    const last = await connectRaw(port);
    expect(await exchange(port, "PING\n")).toBe("-ERR max number of clients reached\r\n");
    last.socket.destroy();
    await vi.waitFor(async () => expect(await exchange(port, "PING\n")).toBe("+PONG\r\n"), { timeout: 30_000 });
  });
});
