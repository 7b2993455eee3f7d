/** The number of the period that holds this moment, from 0. */
export function periodAt(atMs: number, periodMs: number): number {
  const period = Math.floor(atMs / periodMs);
  // Rounding can leave the division just short of a boundary that the product has reached.
  return (period + 1) * periodMs <= atMs ? period + 1 : period;
}
