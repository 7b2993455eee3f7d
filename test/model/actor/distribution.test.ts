import { expect, it } from "vitest";
import { draw, meanOf } from "../../../src/model/actor/distribution.js";
import { Random } from "../../../src/model/actor/random.js";
import { sum } from "../../support/scenarios.js";

it.each([
  [{ kind: "uniform", min: 2, max: 6 }, 4, 5.6],
  [{ kind: "exponential", mean: 4 }, 4, 9.2103],
  [{ kind: "lognormal", median: 2, sigma: 0.5 }, 2.2663, 3.7959],
  [{ kind: "weibull", scale: 3, shape: 0.5 }, 6, 15.906],
  [{ kind: "weibull", scale: 1, shape: 2 }, 0.88623, 1.5174],
  [{ kind: "pareto", scale: 1, shape: 3 }, 1.5, 2.1544],
])("%j has its textbook mean and p90", (distribution, mean, p90) => {
  const random = new Random(1);
  const samples = Float64Array.from({ length: 200_000 }, () => draw(distribution, random)).sort();
  expect(meanOf(distribution)).toBeCloseTo(mean, 4);
  expect(Math.abs(sum(samples) / samples.length / mean - 1)).toBeLessThan(0.02);
  expect(Math.abs(samples[180_000] / p90 - 1)).toBeLessThan(0.02);
});

it("gives streams whose identities differ slightly unrelated first draws", () => {
  const counts = new Array(10).fill(0);
  for (let seed = 0; seed < 100; seed++) {
    for (let actor = 0; actor < 100; actor++) counts[new Random(seed, actor, 0, "keys").below(10)]++;
  }
  // The standard deviation is 30.
  for (const count of counts) expect(Math.abs(count - 1000)).toBeLessThan(120);
  expect(new Random(1, 2).fraction()).not.toBe(new Random(2, 1).fraction());
});
