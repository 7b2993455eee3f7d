import { setImmediate as nextTurn } from "node:timers/promises";
import fc from "fast-check";
import { expect, it } from "vitest";
import { Keyspace } from "../../../src/apps/gateway/keyspace.js";
import { MemoryTracker } from "../../../src/apps/gateway/memory-tracker.js";
import { ErrorReply, OK } from "../../../src/apps/gateway/reply.js";

/** A keyspace over a fake cluster, which serves the open requests in the order that `drain` is given. */
function fakeCluster(max = { keys: 100, bytes: 1000 }) {
  const store = new Map();
  const open = [];
  const memory = new MemoryTracker(max);
  const perform = (_, task) => new Promise((resolve) => open.push({ ...task, resolve }));
  async function drain(picks = [0]) {
    await nextTurn();
    for (let turn = 0; open.length > 0; turn++) {
      const [{ kind, key, value, resolve }] = open.splice(picks[turn % picks.length] % open.length, 1);
      if (kind !== "read") store.set(key, value);
      resolve(kind === "read" ? (store.get(key) ?? null) : null);
      await nextTurn();
    }
  }
  const done = (reply) => drain().then(() => reply);
  return { keyspace: new Keyspace({ perform }, memory, 0), memory, store, open, drain, done };
}

it("answers a pipeline as a map would, whatever order the cluster serves it in", async () => {
  const key = fc.constantFrom("a", "b", "c");
  const step = fc.tuple(
    fc.constantFrom("get", "set", "getAll", "countExisting", "deleteAll"),
    fc.array(key, { minLength: 1, maxLength: 3 }),
  );
  const steps = fc.array(step, { maxLength: 30, size: "max" });
  await fc.assert(
    fc.asyncProperty(steps, fc.array(fc.nat(), { minLength: 1 }), async (pipeline, picks) => {
      const { keyspace, drain } = fakeCluster();
      const map = new Map();
      const model = {
        get: (one) => map.get(one) ?? null,
        set: (one, value) => map.set(one, value) && OK,
        getAll: (keys) => keys.map(model.get),
        countExisting: (keys) => keys.filter((one) => map.has(one)).length,
        deleteAll: (keys) => keys.filter((one) => map.delete(one)).length,
      };
      const play = (target) =>
        pipeline.map(([verb, keys], index) => target[verb](verb.length === 3 ? keys[0] : keys, `v${index}`));
      const replies = play(keyspace);
      await drain(picks);
      expect(await Promise.all(replies)).toEqual(play(model));
    }),
  );
});

it("delays only the commands that conflict with an earlier one on the same key", () => {
  const { keyspace, open } = fakeCluster();
  void [keyspace.get("a"), keyspace.get("a"), keyspace.set("a", "1"), keyspace.get("a"), keyspace.set("b", "1")];
  expect(open.map(({ kind, key }) => `${kind} ${key}`)).toEqual(["read a", "read a", "update b"]);
});

it("refuses writes past the limit on bytes, until a delete makes room", async () => {
  const { keyspace, done } = fakeCluster({ keys: 100, bytes: 10 });
  expect(await done(keyspace.set("a", "12345678"))).toBe(OK);
  expect((await done(keyspace.set("b", "12"))).text).toMatch(/^OOM /);
  expect(await done(keyspace.set("a", "87654321"))).toBe(OK);
  expect(await done(keyspace.deleteAll(["a"]))).toBe(1);
  expect(await done(keyspace.set("b", "12"))).toBe(OK);
});

it("counts tombstones as keys, and leaves none for a key that was never written", async () => {
  const { keyspace, store, done } = fakeCluster({ keys: 1, bytes: 10 });
  await done(keyspace.set("a", "1"));
  expect(await done(keyspace.deleteAll(["a", "b"]))).toBe(1);
  expect([...store.keys()]).toEqual(["a"]);
  expect((await done(keyspace.set("c", "1"))).text).toMatch(/^OOM /);
});

it("frees nothing for a write that may not have happened", async () => {
  const { keyspace, memory, open, done } = fakeCluster();
  await done(keyspace.set("a", "12345678"));
  const reply = keyspace.set("a", "1");
  open.pop().resolve(new ErrorReply("TIMEOUT"));
  expect([(await reply).text, memory.bytes]).toEqual(["TIMEOUT", 9]);
});
