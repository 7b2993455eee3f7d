import { setImmediate as nextTurn } from "node:timers/promises";
import fc from "fast-check";
import { expect, it } from "vitest";
import { MemoryTracker } from "../../../src/apps/gateway/memory-tracker.js";
import { RegisterBackend } from "../../../src/apps/gateway/register-backend.js";
import { ErrorReply, OK } from "../../../src/model/cluster/keyspace/reply.js";

/** A backend over a fake cluster, which serves the open requests in the order that `drain` is given. */
function fakeCluster(max = { keys: 100, bytes: 1000 }) {
  const store = new Map();
  const open = [];
  const memory = new MemoryTracker(max);
  const perform = (_, task) => new Promise((resolve) => open.push({ ...task, resolve }));
  async function drain(picks = [0]) {
    await nextTurn();
    for (let turn = 0; open.length > 0; turn++) {
      const [{ kind, key, content, resolve }] = open.splice(picks[turn % picks.length] % open.length, 1);
      if (kind !== "read") store.set(key, kind === "delete" ? null : content);
      resolve(kind === "read" ? (store.get(key) ?? null) : null);
      await nextTurn();
    }
  }
  const done = (reply) => drain().then(() => reply);
  const backend = new RegisterBackend({ perform }, memory, 0, "it is a ring.");
  return { run: (...words) => backend.run(words), memory, store, open, drain, done };
}

it("answers a pipeline as a map would, whatever order the cluster serves it in", async () => {
  const key = fc.constantFrom("a", "b", "c");
  const step = fc.tuple(
    fc.constantFrom("get", "set", "mget", "exists", "del"),
    fc.array(key, { minLength: 1, maxLength: 3 }),
  );
  const steps = fc.array(step, { maxLength: 30, size: "max" });
  await fc.assert(
    fc.asyncProperty(steps, fc.array(fc.nat(), { minLength: 1 }), async (pipeline, picks) => {
      const { run, drain } = fakeCluster();
      const map = new Map();
      const model = {
        get: (one) => map.get(one) ?? null,
        set: (one, value) => map.set(one, value) && OK,
        mget: (...keys) => keys.map((one) => model.get(one)),
        exists: (...keys) => keys.filter((one) => map.has(one)).length,
        del: (...keys) => keys.filter((one) => map.delete(one)).length,
      };
      const commands = pipeline.map(([name, keys], index) => [
        name,
        ...({ get: [keys[0]], set: [keys[0], `v${index}`] }[name] ?? keys),
      ]);
      const replies = commands.map((words) => run(...words));
      await drain(picks);
      expect(await Promise.all(replies)).toEqual(commands.map(([name, ...args]) => model[name](...args)));
    }),
  );
});

it("delays only the commands that conflict with an earlier one on the same key", () => {
  const { run, open } = fakeCluster();
  void [run("get", "a"), run("get", "a"), run("set", "a", "1"), run("get", "a"), run("set", "b", "1")];
  expect(open.map(({ kind, key }) => `${kind} ${key}`)).toEqual(["read a", "read a", "update b"]);
});

it("refuses writes past the limit on bytes, until a delete makes room", async () => {
  const { run, done } = fakeCluster({ keys: 100, bytes: 10 });
  expect(await done(run("set", "a", "12345678"))).toBe(OK);
  expect((await done(run("set", "b", "12"))).text).toMatch(/^OOM /);
  expect(await done(run("set", "a", "87654321"))).toBe(OK);
  expect(await done(run("del", "a"))).toBe(1);
  expect(await done(run("set", "b", "12"))).toBe(OK);
});

it("counts tombstones as keys, and leaves none for a key that was never written", async () => {
  const { run, store, done } = fakeCluster({ keys: 1, bytes: 10 });
  await done(run("set", "a", "1"));
  expect(await done(run("del", "a", "b"))).toBe(1);
  expect([...store.keys()]).toEqual(["a"]);
  expect((await done(run("set", "c", "1"))).text).toMatch(/^OOM /);
});

it("frees nothing for a write that may not have happened", async () => {
  const { run, memory, open, done } = fakeCluster();
  await done(run("set", "a", "12345678"));
  const reply = run("set", "a", "1");
  open.pop().resolve(new ErrorReply("TIMEOUT"));
  expect([(await reply).text, memory.bytes]).toEqual(["TIMEOUT", 9]);
});
