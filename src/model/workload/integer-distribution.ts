import type { Random } from "../actor/random.js";
import { ZipfianRanks, zeta } from "./keys/zipfian.js";
import type { IntegerDistribution } from "./settings.js";

export function integerSampler({ distribution, min, max }: IntegerDistribution): (random: Random) => number {
  const count = max - min + 1;
  if (distribution === "constant") return () => max;
  if (distribution === "uniform") return (random) => min + random.below(count);
  const ranks = new ZipfianRanks(count);
  return (random) => min + ranks.draw(random);
}

/** For `zipfian` this is the exact distribution's mean. The approximate sampler's mean differs by a few percent. */
export function integerMeanOf({ distribution, min, max }: IntegerDistribution): number {
  if (distribution === "constant") return max;
  if (distribution === "uniform") return (min + max) / 2;
  const count = max - min + 1;
  let weighted = 0;
  for (let k = 1; k <= count; k++) weighted += k ** 0.01;
  return min - 1 + weighted / zeta(count);
}
