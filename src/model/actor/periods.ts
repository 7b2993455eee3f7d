/** The index, from 0, of the period that contains `atMs`. */
export function periodAt(atMs: number, periodMs: number): number {
  const period = Math.floor(atMs / periodMs);
  // At an exact boundary the division can round down, so check against the product that timers use.
  return (period + 1) * periodMs <= atMs ? period + 1 : period;
}
