import { expect, it } from "vitest";
import { Outages } from "../../../src/apps/gateway/outages.js";
import { judgedValuesAt } from "../../../src/scenario/expectations/judged-values.js";

const at = (ms) => ({ wallMs: ms, atMs: ms });

function recorder() {
  const outages = new Outages();
  const reply = (uses, ms, fields = {}) =>
    outages.onReply(uses, { shard: 0, of: "writes", outcome: "ok", start: at(ms - 1), ...fields }, at(ms));
  const served = (ms, fields) => {
    const uses = new Map();
    reply(uses, ms, fields);
    return uses;
  };
  const found = () => outages.until(at(20_000)).map(({ of, lengthMs, hasEnded }) => [of, lengthMs, hasEnded]);
  return { outages, reply, served, found };
}

it.each([
  [
    [4000, 9000],
    ["writes", 8000, true],
  ],
  [[4000], ["writes", 19_000, false]],
])("of two clients that a crash cuts off, the last to return ends the outage: %j", (returnsMs, outage) => {
  const { outages, reply, served, found } = recorder();
  for (const uses of [served(990), served(995)]) outages.onClosed(uses, true, at(1000));
  const first = served(returnsMs[0]);
  reply(first, 5000);
  for (const ms of returnsMs.slice(1)) served(ms);
  expect(found()).toEqual([outage]);
});

it("a client that leaves a paused primary is not charged for the connection that it left behind", () => {
  const { outages, reply, served, found } = recorder();
  const old = served(990);
  outages.onStalled(old, at(1000));
  const next = served(4000);
  reply(next, 10_999);
  outages.onAudible(old);
  reply(old, 11_000, { start: at(1000) });
  expect(found()).toEqual([["writes", 3000, true]]);
});

it("a read that hangs at a replica is an outage while others succeed, but a replica's crash is none if they do", () => {
  const { outages, reply, served, found } = recorder();
  const read = { of: "reads", isFromReplica: true };
  const [hung, crashed, healthy] = [served(980, read), served(985, read), served(990, read)];
  outages.onClosed(crashed, true, at(991));
  reply(healthy, 995, read);
  outages.onStalled(hung, at(1000));
  reply(healthy, 1500, read);
  outages.onAudible(hung);
  reply(hung, 7000, read);
  expect(found()).toEqual([["reads", 6000, true]]);
});

it("a crash while the application is idle is an outage until it is next served", () => {
  const { outages, served, found } = recorder();
  served(100);
  outages.onBlocked(0, true, at(5000));
  expect(found()).toEqual([["writes", 15_000, false]]);
});

it("a WAIT that too few replicas answer is an outage, once one has succeeded", () => {
  const { reply, served, found } = recorder();
  const uses = served(100, { of: "waits", outcome: "failed" });
  reply(uses, 1000, { of: "waits" });
  reply(uses, 3000, { of: "waits", outcome: "failed", start: at(2000) });
  reply(uses, 3001);
  reply(uses, 6000, { of: "waits" });
  expect(found()).toEqual([["waits", 4000, true]]);
});

it.each([
  [true, 40],
  [false, Number.POSITIVE_INFINITY],
])("an outage whose hasEnded is %s is judged as %d ms", (hasEnded, judged) => {
  const gateway = { longestOutageMs: 40, outages: [{ hasEnded: true }, { hasEnded }] };
  expect(judgedValuesAt({ gateway }, "gateway.longestOutageMs")).toEqual([judged]);
});
