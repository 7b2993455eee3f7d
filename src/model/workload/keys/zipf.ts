import type { Random } from "../../actor/random.js";

/**
 * Exact Zipf ranks from 0, for any exponent and with no table: the rejection-inversion method of
 * Hörmann and Derflinger (1996).
 */
export function zipfRanks(count: number, exponent: number, random: Random): () => number {
  const power = 1 - exponent;
  const area = (x: number): number => (power === 0 ? Math.log(x) : Math.expm1(power * Math.log(x)) / power);
  const inverseArea = (y: number): number => Math.exp(power === 0 ? y : Math.log1p(power * y) / power);
  const lowest = area(1.5) - 1;
  const highest = area(count + 0.5);
  // As the paper shows, a draw that is no further than this below its rank is always accepted.
  const squeeze = 2 - inverseArea(area(2.5) - 2 ** -exponent);
  return () => {
    for (;;) {
      const y = lowest + random.fraction() * (highest - lowest);
      const x = inverseArea(y);
      const k = Math.min(Math.max(Math.round(x), 1), count);
      if (k - x <= squeeze || y >= area(k + 0.5) - k ** -exponent) return k - 1;
    }
  };
}
