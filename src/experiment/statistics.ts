const CONFIDENCE = 0.95;
const NORMAL_CRITICAL = 1.959964;

/** A mean over seeds, with its 95% interval. Null with no values, and the interval also with one. */
export interface Estimate {
  readonly count: number;
  readonly mean: number | null;
  readonly low: number | null;
  readonly high: number | null;
}

/** The chance that Student's t lies within ±√df·tan(angle). For whole degrees of freedom it is a finite sum. */
function centralChance(angle: number, degrees: number): number {
  const cosine = Math.cos(angle);
  const isOdd = degrees % 2 === 1;
  let term = isOdd ? cosine : 1;
  let sum = 0;
  for (let power = isOdd ? 1 : 0; power <= degrees - 2; power += 2) {
    sum += term;
    term *= (cosine * cosine * (power + 1)) / (power + 2);
  }
  return isOdd ? ((angle + Math.sin(angle) * sum) * 2) / Math.PI : Math.sin(angle) * sum;
}

export function criticalT(degrees: number): number {
  let [below, above] = [0, Math.PI / 2];
  for (let step = 0; step < 50; step++) {
    const middle = (below + above) / 2;
    if (centralChance(middle, degrees) < CONFIDENCE) below = middle;
    else above = middle;
  }
  return Math.sqrt(degrees) * Math.tan(below);
}

export function meanOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function mapEstimate({ count, mean, low, high }: Estimate, map: (value: number) => number): Estimate {
  const mapped = (value: number | null): number | null => (value === null ? null : Number(map(value).toPrecision(6)));
  return { count, mean: mapped(mean), low: mapped(low), high: mapped(high) };
}

/** For a quantity that cannot be lower, which the interval does not know. */
export function clampBelow(floor: number, unbounded: Estimate): Estimate {
  return mapEstimate(unbounded, (value) => Math.max(floor, value));
}

/** Student's interval. `back` undoes a transform that the values went through. */
export function estimate(values: readonly number[], back = (value: number): number => value): Estimate {
  const count = values.length;
  const mean = count === 0 ? null : meanOf(values);
  if (mean === null || count === 1) return mapEstimate({ count, mean, low: null, high: null }, back);
  const variance = values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (count - 1);
  const margin = criticalT(count - 1) * Math.sqrt(variance / count);
  return mapEstimate({ count, mean, low: mean - margin, high: mean + margin }, back);
}

/** Wilson's interval, which stays within 0 and 1 however few the trials. */
export function estimateProportion(successes: number, count: number): Estimate {
  if (count === 0) return estimate([]);
  const middle = (successes + NORMAL_CRITICAL ** 2 / 2) / (count + NORMAL_CRITICAL ** 2);
  const spread = Math.sqrt((successes * (count - successes)) / count + NORMAL_CRITICAL ** 2 / 4);
  const margin = (NORMAL_CRITICAL * spread) / (count + NORMAL_CRITICAL ** 2);
  return clampBelow(0, { count, mean: successes / count, low: middle - margin, high: middle + margin });
}
