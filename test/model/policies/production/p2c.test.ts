import { expect, it } from "vitest";
import { policyBench, sharesOf } from "../../../support/policy-bench.js";

const about = (shares) => shares.map((share) => expect.closeTo(share, 1.3));

function rankingOf(written, outstanding) {
  const { ranking, state } = policyBench(written);
  state.outstanding = outstanding;
  return ranking;
}

it("gives the idlest of three 2/3 and the busiest nothing", () => {
  // Of the pairs 01, 02 and 12, server 1 wins two and server 2 wins one.
  const shares = sharesOf(rankingOf("p2c", [9, 0, 4]));
  expect(shares).toEqual([0, ...about([2 / 3, 1 / 3])]);
});

it("gives them 5/9 and 1/9 with replacement", () => {
  // The idlest wins unless both draws miss it: 1 - (2/3)² = 5/9. The busiest needs both: (1/3)² = 1/9.
  const ranking = rankingOf({ name: "p2c", withReplacement: true }, [9, 0, 4]);
  expect(sharesOf(ranking)).toEqual(about([1 / 9, 5 / 9, 3 / 9]));
});

it("spreads ties evenly", () => {
  expect(sharesOf(rankingOf("p2c", [1, 1, 1]))).toEqual(about([1 / 3, 1 / 3, 1 / 3]));
});
