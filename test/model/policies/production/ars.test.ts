import { expect, it } from "vitest";
import { ALL_THREE, policyBench, reply } from "../../../support/policy-bench.js";

function benchOfTwo() {
  const bench = policyBench("ars");
  bench.ranking.onReply(reply({ server: 0, responseMs: 10, serviceMs: 4, waiting: 2 }));
  bench.ranking.onReply(reply({ server: 1, responseMs: 30, serviceMs: 8, waiting: 9 }));
  return bench;
}

it("weighs each outstanding request by the servers known", () => {
  const { ranking, state } = benchOfTwo();
  state.outstanding[0] = 1;
  // q = 1 + 2 + 2 * 1 = 5, and 10 - 4 + 125 * 4 = 506.
  expect(ranking.score(0)).toBe(506);
});

it("gives a reply 0.3 of each average, and cuts the queue to an integer", () => {
  const { ranking } = benchOfTwo();
  ranking.onReply(reply({ server: 0, responseMs: 20, serviceMs: 14, waiting: 5 }));
  // R = 13, T = 7 and Q = 2.9, so q = 3, and 6 + 27 * 7 = 195.
  expect(ranking.score(0)).toBeCloseTo(195, 6);
});

it("gives each unchosen server a sample halfway to the chosen one", () => {
  const { ranking } = benchOfTwo();
  ranking.onChosen(0, ALL_THREE);
  // The sample is R = 20, T = 6 and Q = 5, which leaves 27, 7.4 and 7.8. So q = 8, and 19.6 + 512 * 7.4 = 3808.4.
  expect(ranking.score(1)).toBeCloseTo(3808.4, 6);
  // The winner keeps 6 + 27 * 4 = 114.
  expect([ranking.score(0), ranking.score(2)]).toEqual([114, -Infinity]);
});

it("puts an unmeasured server first whatever is outstanding, and moves no other server's averages toward it", () => {
  const { ranking, state } = benchOfTwo();
  state.outstanding[2] = 200;
  ranking.onChosen(2, ALL_THREE);
  expect([ranking.score(0), ranking.score(2)]).toEqual([114, -Infinity]);
});
