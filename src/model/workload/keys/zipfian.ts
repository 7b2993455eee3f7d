import type { Random } from "../../actor/random.js";

const THETA = 0.99;
const ZETA_OF_TWO = 1 + 2 ** -THETA;
const TERMS_SUMMED = 32;
/** A bound on the relative difference between `hundredthPowerOf` and the power that YCSB takes. */
const POWER_ERROR = 1e-12;

/** The sum of k^-0.99 for k from 1 to n. Past the first terms it is by Euler-Maclaurin, so any n is instant. */
export function zeta(n: number): number {
  let sum = 0;
  for (let k = 1; k <= Math.min(n, TERMS_SUMMED); k++) sum += k ** -THETA;
  return n <= TERMS_SUMMED ? sum : sum + tailTo(n) - tailTo(TERMS_SUMMED);
}

function tailTo(x: number): number {
  const term = x ** -THETA;
  const thirdDerivative = (THETA * (THETA + 1) * (THETA + 2) * term) / x ** 3;
  return (x * term) / (1 - THETA) + term / 2 - (THETA * term) / x / 12 + thirdDerivative / 720;
}

/**
 * Ranks from 0, as YCSB draws them: the approximation of Gray and others (SIGMOD 1994), with θ = 0.99.
 * It is exact for the first two ranks only.
 */
export class ZipfianRanks {
  private readonly eta: number;

  constructor(
    readonly count: number,
    private readonly zetaOfCount: number = zeta(count),
  ) {
    this.eta = (1 - (2 / count) ** (1 - THETA)) / (1 - ZETA_OF_TWO / zetaOfCount);
  }

  draw(random: Random): number {
    const fraction = random.fraction();
    const mass = fraction * this.zetaOfCount;
    if (mass < 1) return 0;
    if (mass < ZETA_OF_TWO) return 1;
    const base = this.eta * (fraction - 1) + 1;
    const estimate = this.count * hundredthPowerOf(base);
    const isInDoubt = Math.floor(estimate * (1 - POWER_ERROR)) !== Math.floor(estimate * (1 + POWER_ERROR));
    const rank = Math.floor(isInDoubt ? this.count * base ** (1 / (1 - THETA)) : estimate);
    return Math.min(rank, this.count - 1);
  }
}

/** 1 / (1 - θ) is 100, and eight multiplications take a tenth of the time of `**`. */
function hundredthPowerOf(base: number): number {
  const fifth = base * base * (base * base) * base;
  const tenth = fifth * fifth;
  const fiftieth = tenth * tenth * (tenth * tenth) * tenth;
  return fiftieth * fiftieth;
}
