import { NS_PER_UNIT } from "../time-units.js";

/** Windows counts time in ticks of 100 ns. */
export const NS_PER_TRACE_UNIT = { ...NS_PER_UNIT, "100ns": 100 };
export type TraceTimeUnit = keyof typeof NS_PER_TRACE_UNIT;

/** From 1990 to 2100, in seconds since 1970. */
const PLAUSIBLE_SECONDS = { min: 631_152_000, max: 4_102_444_800 };
const SECONDS_FROM_1601_TO_1970 = 11_644_473_600;
/** Over 3,000 years, which is more than any clock in use has counted. */
const CLOCK_SECONDS_MAX = 1e11;

/** The units in which clocks count from a fixed date. Their plausible readings do not overlap. */
const EPOCHS: ReadonlyArray<{ unit: TraceTimeUnit; year: number; offsetSeconds: number }> = [
  { unit: "s", year: 1970, offsetSeconds: 0 },
  { unit: "ms", year: 1970, offsetSeconds: 0 },
  { unit: "us", year: 1970, offsetSeconds: 0 },
  { unit: "ns", year: 1970, offsetSeconds: 0 },
  { unit: "100ns", year: 1601, offsetSeconds: SECONDS_FROM_1601_TO_1970 },
];

export interface ChosenUnit {
  readonly unit: TraceTimeUnit;
  /** Why, if nothing named the unit. */
  readonly reason?: string;
}

const secondsOf = (amount: number, unit: TraceTimeUnit): number => (amount * NS_PER_TRACE_UNIT[unit]) / NS_PER_UNIT.s;

/** Chooses a unit from a trace's first time, and the unit that the file names, if any. A string says why none fits. */
export function chooseTimeUnit(firstTime: number, named: TraceTimeUnit | undefined): ChosenUnit | string {
  const isPossible = secondsOf(Math.abs(firstTime), named ?? "s") < CLOCK_SECONDS_MAX;
  if (named !== undefined)
    return isPossible ? { unit: named } : `is too large for a time in ${named}, as the file has it`;
  const epoch = EPOCHS.find(({ unit, offsetSeconds }) => {
    const seconds = secondsOf(firstTime, unit) - offsetSeconds;
    return seconds >= PLAUSIBLE_SECONDS.min && seconds < PLAUSIBLE_SECONDS.max;
  });
  if (epoch !== undefined) return { unit: epoch.unit, reason: `taken to count from ${epoch.year}` };
  return isPossible ? { unit: "s", reason: "assumed" } : "is too large for seconds, and is not a date in another unit";
}
