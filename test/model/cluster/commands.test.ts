import { describe, expect, it } from "vitest";
import { Random } from "../../../src/model/actor/random.js";
import { runCommands } from "../../../src/model/cluster/keyspace/commands.js";
import { packWords, unpackCommandReply } from "../../../src/model/cluster/keyspace/encoding.js";
import { Keyspace } from "../../../src/model/cluster/keyspace/keyspace.js";
import { STORED_MAX } from "../../../src/model/cluster/keyspace/limits.js";
import { Transaction } from "../../../src/model/cluster/keyspace/transaction.js";
import { Run } from "../../../src/run/run.js";
import { decodeBatchResult, encodeCommandBatch } from "../../../src/wire/generated/codec.js";
import { planOf } from "../../support/scenarios.js";

const CLUSTER = {
  duration: "12s",
  runtime: { clock: "virtual" },
  network: { delay: "2ms" },
  // A short log makes a member that was down catch up from a snapshot.
  replication: { mode: "primary-backup", factor: 3, heartbeat: "50ms", electionTimeout: "200ms", logEntries: 10 },
  servers: { count: 3, service: { exponential: "20ms" } },
  clients: { count: 2, timeout: "1s", retries: { attempts: 50 } },
  workload: { load: 0 },
  checks: { consistency: true },
};

/**
 * Runs applications on the virtual clock, where Unix time is scenario time. Each is a generator that is given a way to
 * read the clock, yields a batch of commands, and is resumed with their replies. Resolves to the run's result.
 */
async function runApplications(applications, ...sets) {
  const run = new Run(await planOf(CLUSTER, ...sets));
  const { clients } = run.plan.directory;
  const generators = applications.map((application) => application(() => run.nowMs()));
  const finished = new Set();
  const errors = [];
  function advance(id, replies) {
    const { done, value: commands } = generators[id].next(replies);
    if (done) return finished.add(id);
    const packed = commands.map((words) => ({ words: packWords(words) }));
    const clock = { originMs: 0, slowdown: 1 };
    const batch = encodeCommandBatch({
      commands: packed,
      clock,
      version: 0,
      watched: [],
      wait: null,
      isForPrimary: false,
    });
    const kind = commands.every(([name]) => ["get", "hgetall"].includes(name)) ? "read" : "update";
    const requests = [{ id, kind, key: "any", content: Buffer.from(batch).toString("base64"), isBatch: true }];
    run.sendToActor(clients[id % clients.length], { kind: "perform", requests }, run.nowMs());
  }
  let hasBegun = false;
  run.observe({
    onReport() {
      if (hasBegun) return;
      hasBegun = true;
      for (const id of generators.keys()) advance(id);
    },
    onNotification(_, { kind, id, content }) {
      try {
        if (kind === "performed")
          advance(id, unpackCommandReply(decodeBatchResult(Buffer.from(content, "base64")).reply));
      } catch (error) {
        errors.push(error);
      }
    },
  });
  const result = await run.execute();
  if (errors.length > 0) throw errors[0];
  expect([result.error, finished.size]).toEqual([null, applications.length]);
  return result;
}

/** Changes a hash and a string of its own, and checks every reply against what it has done. */
function owner(name, untilMs) {
  return function* (now) {
    const random = new Random(name);
    const hash = new Map();
    for (let count = 1n; now() < untilMs; count++) {
      const field = `f${Math.floor(random.fraction() * 40)}`;
      const draw = random.fraction();
      const change =
        draw < 0.6 ? ["hset", name, field, String(count)] : draw < 0.98 ? ["hdel", name, field] : ["del", name];
      if (change[0] === "hset") hash.set(field, String(count));
      else if (change[0] === "hdel") hash.delete(field);
      else hash.clear();
      const [counted, , held] = yield [["incr", `${name}:count`], change, ["hgetall", name]];
      expect([counted, held]).toEqual([count, hash]);
      if (draw < 0.2) expect(yield [["hgetall", name]]).toEqual([hash]);
    }
  };
}

describe("commands in a replica set", () => {
  const kills = [2, 4, 6].map((at) => `{ at: ${at}s, crash: primary, for: 1200ms }`);
  const faults = [
    "{ at: 1s, degrade: all, loss: 0.01, repeat: 0.05, for: 8s }",
    ...kills,
    "{ at: 8s, partition: primary, for: 700ms }",
    "{ at: 9500ms, crash: all, for: 100ms }",
  ];

  it("apply once, through kills, snapshots, restarts and lost messages", async () => {
    const disks = "servers.storage={ cache: { size: 1MB }, disk: { latency: 1ms, sync: 2ms } }";
    const owners = ["a", "b", "c"].map((name) => owner(name, 10_800));
    const { events, consistency } = await runApplications(owners, `faults=[${faults}]`, disks);
    expect(events.filter(({ kind }) => kind === "snapshot").length).toBeGreaterThan(1);
    expect(consistency).toMatchObject({ verdict: "linearizable", lostWrites: 0, keys: 6 });
  });

  it("are in the history, so the check finds a stale read", async () => {
    function* readsItsWrites(now) {
      while (now() < 100) {
        yield [["hincrby", "a", "f", "1"]];
        // Operations that meet at one instant count as overlapping, so another comes between them.
        yield [["get", "b"]];
        yield [["hgetall", "a"]];
      }
    }
    const stale = ["duration=1s", "replication.readPreference=secondary", "replication.readConcern=majority"];
    const { consistency } = await runApplications([readsItsWrites], ...stale, "servers.service=1ms");
    expect(consistency).toMatchObject({ verdict: "violated", violatedKeys: 1 });
  });

  it("keep their expiry through a failover, and the new primary removes the key", async () => {
    function* application(now) {
      yield [["set", "a", "1", "pxat", "3000"]];
      while (now() < 2900) expect(yield [["get", "a"]]).toEqual(["1"]);
      while (now() < 3200) yield [["get", "b"]];
      expect(yield [["dbsize"]]).toEqual([0n]);
    }
    await runApplications([application], "duration=4s", "servers.service=10ms", "faults=[{ at: 2s, crash: primary }]");
  });

  it("never show a key as expired while an entry that extends it is still to commit", async () => {
    function* extend(now) {
      yield [["set", "a", "1", "pxat", "2000"]];
      while (now() < 1900) yield [["get", "b"]];
      expect(yield [["persist", "a"]]).toEqual([1n]);
      expect(now()).toBeGreaterThan(2050);
    }
    function* watch(now) {
      while (now() < 1800) yield [["get", "b"]];
      while (now() < 2300) expect(yield [["get", "a"]]).toEqual(["1"]);
    }
    const slowBackups = [2, 3].map((server) => `{ at: 1800ms, slow: server-${server}, factor: 20 }`);
    await runApplications([extend, watch], "duration=3s", "servers.service=10ms", `faults=[${slowBackups}]`);
  });

  it("are refused once the keyspace is full, unless they free memory", async () => {
    const shards = 256;
    const value = "v".repeat(STORED_MAX.bytes / shards / 8);
    function* fill() {
      for (let index = 0; index < 8; index++) expect(yield [["setnx", `k${index}`, value]]).toEqual([1n]);
      expect((yield [["incr", "n"]]).text).toMatch(/^OOM /);
      expect(yield [["del", "k0"]]).toEqual([1n]);
      expect(yield [["incr", "n"]]).toEqual([1n]);
    }
    const sets = [`replication.shards=${shards}`, "replication.heartbeat=1s", "replication.electionTimeout=5s"];
    await runApplications([fill], "duration=900ms", "checks.consistency=false", ...sets);
  });
});

it("an expired key is absent to every command, and its fields do not come back", () => {
  const keyspace = new Keyspace();
  const at = (nowMs, ...lines) =>
    runCommands(
      new Transaction(keyspace, nowMs),
      lines.map((line) => line.split(" ")),
    );
  at(1000, "hset h old 1", "pexpire h 500", "set n 7 px 500", "set s x px 500");
  expect(at(1500, "pttl h", "get n")).toEqual([0, "7"]);
  expect(at(1501, "ttl h", "keys *", "persist s", "del s", "incr n", "ttl n")).toEqual([-2, [], 0, 0, 1n, -1]);
  expect(at(1501, "hset h new 2", "hkeys h", "ttl h")).toEqual([1, ["new"], -1]);
  expect([keyspace.bytes, keyspace.items, keyspace.volatile.size]).toEqual([7, 3, 0]);
});
