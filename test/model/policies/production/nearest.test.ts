import { expect, it } from "vitest";
import { encodePing } from "../../../../src/wire/generated/codec.js";
import { ALL_THREE, policyBench, sharesOf } from "../../../support/policy-bench.js";

/** A read at this time sets off the pings. Each comes back after its round trip, or never if that is null. */
function pingRound({ ranking, state }, atMs, roundTripsMs) {
  state.nowMs = atMs;
  ranking.pick(ALL_THREE);
  const pings = state.sent.splice(0);
  const answered = pings.filter(({ to }) => roundTripsMs[to] !== null);
  for (const { to, bytes } of answered.sort((a, b) => roundTripsMs[a.to] - roundTripsMs[b.to])) {
    state.nowMs = atMs + roundTripsMs[to];
    ranking.onMessage(to, bytes);
  }
  return pings;
}

const inUse = ({ ranking }, replicas) => sharesOf(ranking, replicas, 60).flatMap((share, at) => (share ? [at] : []));

it("picks the less busy of the replicas within 15 ms of the quickest", () => {
  const bench = policyBench("nearest");
  pingRound(bench, 0, [5, 20, 21]);
  expect(inUse(bench)).toEqual([0, 1]);
  expect(inUse(bench, [1, 2])).toEqual([1, 2]);
  bench.state.outstanding = [2, 1, 0];
  expect(inUse(bench)).toEqual([1]);
});

it("gives a new ping a fifth of the average", () => {
  const bench = policyBench("nearest");
  pingRound(bench, 0, [5, 5, 5]);
  // 0.8 * 5 + 0.2 * 79 = 19.8 is within 5 + 15, and 0.8 * 5 + 0.2 * 81 = 20.2 is not.
  pingRound(bench, 10_005, [5, 79, 81]);
  expect(inUse(bench)).toEqual([0, 1]);
});

it("pings once a period however many reads there are", () => {
  const bench = policyBench("nearest");
  const counts = [0, 100, 10_004, 10_005].map((atMs) => pingRound(bench, atMs, [5, 5, 5]).length);
  expect(counts).toEqual([3, 0, 0, 3]);
});

it("leaves a silent server out, and starts its average afresh when it answers", () => {
  const bench = policyBench("nearest");
  pingRound(bench, 0, [1, 1, 100]);
  pingRound(bench, 11_000, [1, null, null]);
  expect(inUse(bench)).toEqual([0, 1]);
  pingRound(bench, 22_000, [1, null, null]);
  expect(inUse(bench)).toEqual([0]);
  // The old average would give the third 0.8 * 100 + 0.2 = 80.2.
  pingRound(bench, 33_000, [1, 1, 1]);
  expect(inUse(bench)).toEqual([0, 1, 2]);
});

it("ignores an answer that is repeated, too late, or to a ping that it did not send", () => {
  const bench = policyBench("nearest");
  const pings = pingRound(bench, 1000, [1, 1, null]);
  bench.state.nowMs = 1002;
  bench.ranking.onMessage(2, encodePing({ sentAtMs: 999 }));
  bench.state.nowMs = 2000;
  bench.ranking.onMessage(1, pings[1].bytes);
  expect(inUse(bench)).toEqual([0, 1]);
  bench.state.nowMs = 11_000;
  bench.ranking.onMessage(2, pings[2].bytes);
  expect(pingRound(bench, 11_000, [1, 1, 1]).map(({ to }) => to)).toEqual([2]);
});
