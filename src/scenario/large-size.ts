import { type Distribution, meanOf } from "../model/actor/distribution.js";

const STEP = 0.0005;
/** Past these, less than one value in 10^15 is left. */
const NORMAL_MAX = 8;
const EXPONENTIAL_MAX = 35;

/** A distribution cut into thin slices, from the smallest values up: each one's chance and its middle value. */
function* slicesOf(sizes: Distribution): Generator<[chance: number, value: number]> {
  switch (sizes.kind) {
    case "constant":
      return;
    case "empirical":
    case "piecewise":
      for (const [index, value] of sizes.values.entries()) {
        yield [(sizes.cumulative[index] as number) - (sizes.cumulative[index - 1] ?? 0), value];
      }
      return;
    case "uniform":
      for (let share = STEP / 2; share < 1; share += STEP) yield [STEP, sizes.min + share * (sizes.max - sizes.min)];
      return;
    case "lognormal":
      for (let z = -NORMAL_MAX; z < NORMAL_MAX; z += STEP) {
        yield [(STEP * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI), sizes.median * Math.exp(sizes.sigma * z)];
      }
      return;
    default:
      // The others are each a rising function of one exponential variable.
      for (let t = STEP / 2; t < EXPONENTIAL_MAX; t += STEP) {
        const chance = STEP * Math.exp(-t);
        if (sizes.kind === "exponential") yield [chance, sizes.mean * t];
        else if (sizes.kind === "weibull") yield [chance, sizes.scale * t ** (1 / sizes.shape)];
        else yield [chance, sizes.scale * Math.exp(t / sizes.shape)];
      }
  }
}

/**
 * Equation 3 of the scheduling paper: the size from which requests carry one `factor`-th of all work, or as near
 * to that as a distribution with steps allows. Null if sizes do not differ.
 * It sums the smaller side, which is finite however heavy the tail.
 */
export function solveLargeSize(
  sizes: Distribution,
  workMsOf: (sizeBytes: number) => number,
  factor: number,
): number | null {
  const smallWorkMs = (1 - 1 / factor) * workMsOf(meanOf(sizes));
  let belowMs = 0;
  let first: number | undefined;
  let last: number | undefined;
  for (const [chance, value] of slicesOf(sizes)) {
    first ??= value;
    last = value;
    const sliceMs = chance * workMsOf(value);
    if (value > first && belowMs + sliceMs / 2 >= smallWorkMs) break;
    belowMs += sliceMs;
  }
  return last === undefined || last === first ? null : Math.round(last);
}
