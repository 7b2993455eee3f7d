import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { scratchFolder } from "../../support/cli.js";
import { until } from "../../support/nats.js";
import { randomCommands } from "./random-commands.js";
import { groupsOf, repliesFrom } from "./replies.js";
import { startClusterForTest } from "./setup.js";

const NO_REDIS = spawnSync("redis-server", ["--version"]).error !== undefined;
if (NO_REDIS) console.warn("Skipping the comparison with Redis: redis-server is not installed.");

/** Set the variable for a longer comparison. */
const COMMANDS = Number(process.env.TAILRACE_REDIS_COMMANDS ?? 500);

/** A Redis of the test's own, which listens only on a socket in a scratch folder. */
async function startRedis() {
  const folder = scratchFolder();
  const path = join(folder, "redis.sock");
  const child = spawn("redis-server", ["--port", "0", "--unixsocket", path, "--save", "", "--dir", folder]);
  onTestFinished(() => child.kill("SIGKILL") && once(child, "exit"));
  await until(() => expect(existsSync(path)).toBe(true));
  return { path };
}

it.skipIf(NO_REDIS)("random commands get the same bytes as from redis-server, over RESP2 and RESP3", async () => {
  const sets = ["servers.service=10us", "network.delay=10us", "replication.factor=1", "checks.consistency=true"];
  const { port, stop } = await startClusterForTest(sets);
  const redis = await startRedis();
  for (const protocol of ["2", "3"]) {
    const groups = groupsOf(randomCommands(protocol, COMMANDS));
    const expected = await repliesFrom(redis, protocol, groups);
    const actual = await repliesFrom({ host: "127.0.0.1", port }, protocol, groups);
    for (const [index, one] of actual.entries()) expect(one).toEqual(expected[index]);
  }
  expect((await stop()).consistency).toMatchObject({ verdict: "linearizable", lostWrites: 0 });
});
