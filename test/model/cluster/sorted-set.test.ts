import { expect, it } from "vitest";
import { Random } from "../../../src/model/actor/random.js";
import { runCommands } from "../../../src/model/cluster/keyspace/commands.js";
import { Keyspace } from "../../../src/model/cluster/keyspace/keyspace.js";
import { Transaction } from "../../../src/model/cluster/keyspace/transaction.js";

it("a sorted set of many chunks, and its copy, keep the order that sorting gives", () => {
  const random = new Random(1);
  const keyspace = new Keyspace();
  const run = (on, ...words) => runCommands(new Transaction(on, 0), [words.map(String)])[0];
  const scores = new Map();
  for (let step = 0; step < 6000; step++) {
    const [member, score] = [`m${random.below(3000)}`, random.below(500)];
    if (random.below(5) === 0) expect(run(keyspace, "zrem", "z", member)).toBe(Number(scores.delete(member)));
    else run(keyspace, "zadd", "z", scores.set(member, score).get(member), member);
  }
  run(keyspace, "zremrangebyscore", "z", 100, "(400");
  const sorted = [...scores]
    .filter(([, score]) => score < 100 || score >= 400)
    .sort(([first, one], [second, other]) => one - other || (first < second ? -1 : 1))
    .map(([member]) => member);
  const copy = new Keyspace();
  for (const change of keyspace.contents()) copy.apply(change);
  for (const on of [keyspace, copy]) {
    expect(run(on, "zrange", "z", 0, -1)).toEqual(sorted);
    expect(run(on, "zrank", "z", sorted[700])).toBe(700);
    const first = sorted.findIndex((member) => scores.get(member) >= 50);
    expect(run(on, "zrangebyscore", "z", 50, "+inf", "LIMIT", 3, 500)).toEqual(sorted.slice(first + 3, first + 503));
  }
});
