import { binarySearch } from "./binary-search.js";
import type { Random } from "./random.js";

/** A distribution of non-negative values. The field that holds it gives the unit. */
export type Distribution =
  | { kind: "constant"; value: number }
  | { kind: "uniform"; min: number; max: number }
  | { kind: "exponential"; mean: number }
  | { kind: "lognormal"; median: number; sigma: number }
  | { kind: "weibull"; scale: number; shape: number }
  | { kind: "pareto"; scale: number; shape: number }
  /** Distinct values in ascending order, with the cumulative probability of each. */
  | { kind: "empirical"; values: readonly number[]; cumulative: readonly number[] }
  /** Like `empirical`, but uniform between neighbouring values. `cumulative` runs from 0 to 1. */
  | { kind: "piecewise"; values: readonly number[]; cumulative: readonly number[] };

export function empiricalDistribution(entries: ReadonlyArray<{ value: number; weight: number }>): Distribution {
  const weightUpTo = new Map<number, number>();
  let total = 0;
  for (const { value, weight } of entries.toSorted((first, second) => first.value - second.value)) {
    total += weight;
    weightUpTo.set(value, total);
  }
  return {
    kind: "empirical",
    values: [...weightUpTo.keys()],
    cumulative: [...weightUpTo.values()].map((sum) => sum / total),
  };
}

/** The last element must be above `target`. */
function firstAbove(rising: readonly number[], target: number): number {
  return binarySearch(0, rising.length - 1, (index) => (rising[index] as number) > target);
}

export function draw(distribution: Distribution, random: Pick<Random, "fraction" | "exponential" | "normal">): number {
  switch (distribution.kind) {
    case "constant":
      return distribution.value;
    case "uniform":
      return distribution.min + (distribution.max - distribution.min) * random.fraction();
    case "exponential":
      return distribution.mean * random.exponential();
    case "lognormal":
      return distribution.median * Math.exp(distribution.sigma * random.normal());
    case "weibull":
      return distribution.scale * random.exponential() ** (1 / distribution.shape);
    case "pareto":
      return distribution.scale * Math.exp(random.exponential() / distribution.shape);
    case "empirical":
      return distribution.values[firstAbove(distribution.cumulative, random.fraction())] as number;
    case "piecewise": {
      const { values, cumulative } = distribution;
      const chance = random.fraction();
      const above = firstAbove(cumulative, chance);
      const [low, from] = [values[above - 1] as number, cumulative[above - 1] as number];
      return low + (((values[above] as number) - low) * (chance - from)) / ((cumulative[above] as number) - from);
    }
  }
}

export function meanOf(distribution: Distribution): number {
  switch (distribution.kind) {
    case "constant":
      return distribution.value;
    case "uniform":
      return (distribution.min + distribution.max) / 2;
    case "exponential":
      return distribution.mean;
    case "lognormal":
      return distribution.median * Math.exp(distribution.sigma ** 2 / 2);
    case "weibull":
      return distribution.scale * gamma(1 + 1 / distribution.shape);
    case "pareto":
      return (distribution.scale * distribution.shape) / (distribution.shape - 1);
    case "empirical":
    case "piecewise": {
      const { kind, values, cumulative } = distribution;
      const middleOf = (value: number, index: number): number =>
        kind === "empirical" ? value : (value + (values[index - 1] ?? 0)) / 2;
      return values.reduce(
        (sum, value, index) =>
          sum + middleOf(value, index) * ((cumulative[index] as number) - (cumulative[index - 1] ?? 0)),
        0,
      );
    }
  }
}

/** Γ(x) for x > 0. Stirling's series gives 12 digits from x = 20, and Γ(x) = Γ(x + 1) / x covers smaller x. */
function gamma(x: number): number {
  if (x < 20) return gamma(x + 1) / x;
  const correction = 1 / (12 * x) - 1 / (360 * x ** 3) + 1 / (1260 * x ** 5);
  return Math.sqrt((2 * Math.PI) / x) * Math.exp(x * (Math.log(x) - 1) + correction);
}
