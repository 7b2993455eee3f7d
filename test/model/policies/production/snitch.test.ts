import { describe, expect, it } from "vitest";
import { Random } from "../../../../src/model/actor/random.js";
import { DecayingReservoir } from "../../../../src/model/policies/decaying-reservoir.js";
import { ALL_THREE, policyBench, reply } from "../../../support/policy-bench.js";

function benchWith(latenciesMs, written = "snitch") {
  const { ranking, state } = policyBench(written);
  const [{ periodMs, callback }] = state.timers;
  const update = () => {
    state.nowMs += periodMs;
    callback();
  };
  for (const [server, responseMs] of latenciesMs.entries()) ranking.onReply(reply({ server, responseMs }));
  return { ranking, state, update };
}

it.each([
  // 8 is not above 2 * 4.
  [[8, 4, 8], 0],
  // 9 is.
  [[9, 4, 8], 1],
  // Whole milliseconds make these 8, 4 and 8.
  [[8.9, 4.1, 8], 0],
  // And these 1, 0 and 0, where 1 is above 2 * 0. Ring order breaks the tie.
  [[1.01, 0.99, 0.5], 1],
  // Sorted: 4, 5, 20. The first place passes, but 20 in the second is above 2 * 5.
  [[5, 20, 4], 2],
  // The third has no score, which counts as 0.
  [[2, 2], 2],
])("with latencies of %j ms picks server %i, from the next update", (latenciesMs, winner) => {
  const { ranking, update } = benchWith(latenciesMs);
  expect(ranking.pick(ALL_THREE)).toBe(0);
  update();
  expect(ranking.pick(ALL_THREE)).toBe(winner);
});

it("counts a timeout as a latency, and a rejection not at all", () => {
  const { ranking, update } = benchWith([2, 3, 50]);
  for (let time = 0; time < 5; time++) {
    ranking.onFailure(0, 500, "timedOut");
    ranking.onFailure(2, 0.1, "rejected");
  }
  update();
  expect(ranking.pick(ALL_THREE)).toBe(1);
});

it("goes back to a slow server for one update interval after each reset", () => {
  const latenciesMs = [50, 2, 2];
  const { ranking, state, update } = benchWith(latenciesMs, { name: "snitch", resetEvery: "5s" });
  const slowAtMs = [];
  while (state.nowMs < 12_000) {
    update();
    const server = ranking.pick(ALL_THREE);
    if (server === 0) slowAtMs.push(state.nowMs);
    ranking.onReply(reply({ server, responseMs: latenciesMs[server] }));
  }
  // The update after a reset is the first to find it with no samples, and the next has its 50 ms again.
  expect(slowAtMs).toEqual([5100, 10_100]);
});

describe("the reservoir", () => {
  it.each([
    [4, 9],
    [5, 1],
  ])("weighs %i samples against one that is 2 s newer, for a median of %i", (olderCount, median) => {
    // The newer weighs e^(0.75 * 2) = 4.48. A day in, e^(0.75 * t) itself would overflow.
    const dayMs = 86_400_000;
    const reservoir = new DecayingReservoir(100, 0.75, new Random(1));
    for (let sample = 0; sample < olderCount; sample++) reservoir.add(1, dayMs);
    expect(reservoir.median()).toBe(1);
    reservoir.add(9, dayMs + 2000);
    expect(reservoir.median()).toBe(median);
  });

  it("keeps samples by weight over a uniform draw", () => {
    // With room for one, the older stays if 1/u > w/v, which has the odds 1/(2w) = 0.236 for w = e^0.75.
    const random = new Random(1);
    const kept = Array.from({ length: 4000 }, () => {
      const reservoir = new DecayingReservoir(1, 0.75, random);
      reservoir.add(1, 0);
      reservoir.add(2, 1000);
      return reservoir.median();
    });
    expect(kept.filter((value) => value === 1).length / kept.length).toBeCloseTo(0.236, 1.3);
  });
});
