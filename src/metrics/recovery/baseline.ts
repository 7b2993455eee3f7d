import { meanOf } from "../../base/statistics.js";
import type { Interval } from "../result-schema.js";
import type { Signal } from "./signals.js";

/** Noise is estimated from up to `max` samples. A signal that is trending uses only the `recent` ones. */
export const BASELINE_SAMPLES = { recent: 10, max: 50 };
/** The prior guess at a signal's noise weighs as much as this many samples. */
const PRIOR_SAMPLES = 2;
const CORRELATION_MAX = 0.9;
const TREND_ERRORS = 3;

/** The level and the noise of one signal in a healthy cluster. */
export interface Baseline {
  readonly signal: Signal;
  readonly level: number;
  readonly margin: number;
  readonly deviation: number;
  readonly count: number;
  /** How many consecutive samples hold as much information as one independent sample. */
  readonly correlationLength: number;
  readonly degreesOfFreedom: number;
}

export function valuesOf(signal: Pick<Signal, "read">, samples: readonly Interval[]): number[] {
  return samples.flatMap((sample) => signal.read(sample) ?? []);
}

/** The standard error of the difference between a mean of `length` samples and the baseline's level. */
export function standardError({ deviation, count, correlationLength }: Baseline, length: number): number {
  return deviation * Math.sqrt(Math.min(1, correlationLength / length) + Math.min(1, correlationLength / count));
}

function estimate(signal: Signal, samples: readonly Interval[]): Baseline | undefined {
  const values = valuesOf(signal, samples);
  const count = values.length;
  if (count === 0) return undefined;
  const level = meanOf(values);
  const lagged = (lag: number): number =>
    values.slice(lag).reduce((sum, value, index) => sum + (value - level) * ((values[index] as number) - level), 0);
  const prior = signal.priorDeviation(level, Math.max(1, meanOf(samples.map(({ ok }) => ok))));
  const squares = lagged(0) + PRIOR_SAMPLES * prior ** 2;
  const measured = squares === 0 ? 0 : lagged(1) / squares;
  // A short series understates its own autocorrelation by about this much.
  const correlation = Math.min(CORRELATION_MAX, Math.max(0, measured + (1 + 3 * measured) / Math.max(count, 10)));
  const correlationLength = (1 + correlation) / (1 - correlation);
  return {
    signal,
    level,
    margin: signal.marginAt(level),
    deviation: Math.sqrt(squares / (count - 1 + PRIOR_SAMPLES)),
    count,
    correlationLength,
    degreesOfFreedom: Math.max(1, count / correlationLength - 1) + PRIOR_SAMPLES,
  };
}

/** Whether the most recent samples differ from those before them by more than chance and the signal's margin. */
export function isTrending(signal: Signal, samples: readonly Interval[]): boolean {
  const recent = estimate(signal, samples.slice(-BASELINE_SAMPLES.recent));
  const earlier = valuesOf(signal, samples.slice(0, -BASELINE_SAMPLES.recent));
  if (recent === undefined || earlier.length === 0) return false;
  const change = Math.abs(meanOf(earlier) - recent.level);
  return change > recent.margin && change > TREND_ERRORS * standardError(recent, earlier.length);
}

/** Undefined if no sample has a value for the signal. */
export function baselineOf(signal: Signal, samples: readonly Interval[]): Baseline | undefined {
  return estimate(signal, isTrending(signal, samples) ? samples.slice(-BASELINE_SAMPLES.recent) : samples);
}
