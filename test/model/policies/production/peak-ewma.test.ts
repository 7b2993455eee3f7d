import { expect, it } from "vitest";
import { policyBench, reply } from "../../../support/policy-bench.js";

/** With two replicas, both are always drawn. */
const PAIR = { key: 0, group: 0, replicas: [0, 1] };

function benchWith(firstMs, secondMs) {
  const bench = policyBench("peak-ewma");
  bench.ranking.onReply(reply({ server: 0, responseMs: firstMs }));
  bench.ranking.onReply(reply({ server: 1, responseMs: secondMs }));
  return bench;
}

it("multiplies the estimate by one more than is outstanding", () => {
  const { ranking, state } = benchWith(4, 10);
  // 4 * 2 = 8 is below 10, and 4 * 3 = 12 is above.
  state.outstanding[0] = 1;
  expect(ranking.pick(PAIR)).toBe(0);
  state.outstanding[0] = 2;
  expect(ranking.pick(PAIR)).toBe(1);
});

it.each([
  [43.0, 1],
  [43.2, 0],
])("decays toward a lower sample, and jumps to a higher one: against %d ms, server %i wins", (rivalMs, winner) => {
  const { ranking, state } = benchWith(100, 1);
  state.nowMs = 10_000;
  // 100 / e + 10 * (1 - 1 / e) = 43.11.
  ranking.onReply(reply({ server: 0, responseMs: 10 }));
  ranking.onReply(reply({ server: 1, responseMs: rivalMs }));
  expect(ranking.pick(PAIR)).toBe(winner);
});

it.each([
  [46_000, 1],
  [46_100, 0],
])("avoids a server after a timeout until its estimate has decayed: at %i ms, server %i wins", (nowMs, winner) => {
  const { ranking, state } = benchWith(1, 5);
  ranking.onFailure(0, 500, "timedOut");
  // 500 * e^(-t / 10 s) = 5 at t = 10 s * ln 100 = 46.05 s.
  state.nowMs = nowMs;
  ranking.onReply(reply({ server: 1, responseMs: 5 }));
  expect(ranking.pick(PAIR)).toBe(winner);
});

it("sends an unmeasured server one request at a time, and a rejection does not measure it", () => {
  const { ranking, state } = policyBench("peak-ewma");
  ranking.onReply(reply({ server: 1, responseMs: 1000 }));
  expect(ranking.pick(PAIR)).toBe(0);
  ranking.onFailure(0, 0.1, "rejected");
  state.outstanding = [1, 50, 0];
  expect(ranking.pick(PAIR)).toBe(1);
});
