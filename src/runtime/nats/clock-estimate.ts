const BIN_WALL_MS = 500;
const BINS_KEPT = 16;
/** Over a shorter span, noise would be mistaken for drift. */
const BINS_FOR_DRIFT_MIN = 4;
const DRIFT_MAX = 0.01;
const ROUND_TRIP_WALL_MS_MIN = 0.001;

interface Reading {
  readonly atMs: number;
  readonly offsetMs: number;
  readonly roundTripMs: number;
}

export interface Alignment {
  /** The other clock minus this one. */
  readonly offsetMs: number;
  readonly uncertaintyMs: number;
}

/**
 * Follows another machine's clock from round trips, as NTP does. A reading is off by at most half its round trip,
 * so only the quickest of each half second is kept, and a line through those gives the offset and its drift.
 */
export class ClockEstimate {
  private readonly readings: Reading[] = [];

  add(sentAtMs: number, otherClockMs: number, receivedAtMs: number): void {
    const atMs = (sentAtMs + receivedAtMs) / 2;
    const roundTripMs = Math.max(receivedAtMs - sentAtMs, ROUND_TRIP_WALL_MS_MIN);
    const reading = { atMs, offsetMs: otherClockMs - atMs, roundTripMs };
    const last = this.readings.at(-1);
    if (last === undefined || Math.floor(last.atMs / BIN_WALL_MS) !== Math.floor(atMs / BIN_WALL_MS)) {
      if (this.readings.push(reading) > BINS_KEPT) this.readings.shift();
    } else if (roundTripMs < last.roundTripMs) this.readings.splice(-1, 1, reading);
  }

  /** Undefined before the first reading. */
  at(nowMs: number): Alignment | undefined {
    const { readings } = this;
    if (readings.length === 0) return undefined;
    const weightOf = ({ roundTripMs }: Reading): number => roundTripMs ** -4;
    const totalWeight = readings.reduce((sum, reading) => sum + weightOf(reading), 0);
    const average = (measure: (reading: Reading) => number): number =>
      readings.reduce((sum, reading) => sum + (measure(reading) * weightOf(reading)) / totalWeight, 0);

    const middleMs = average(({ atMs }) => atMs);
    const middleOffsetMs = average(({ offsetMs }) => offsetMs);
    // The added square keeps the slope small when one reading has nearly all the weight.
    const spread = average(({ atMs }) => (atMs - middleMs) ** 2) + (BIN_WALL_MS / 4) ** 2;
    const slope = average(({ atMs, offsetMs }) => (atMs - middleMs) * (offsetMs - middleOffsetMs)) / spread;
    const drift = readings.length < BINS_FOR_DRIFT_MIN ? 0 : Math.max(-DRIFT_MAX, Math.min(DRIFT_MAX, slope));
    const lineAt = (atMs: number): number => middleOffsetMs + drift * (atMs - middleMs);

    // Each reading bounds the line's error at its own moment. The tightest recent bound is used for the present.
    const bounds = readings
      .slice(-BINS_FOR_DRIFT_MIN)
      .map(({ atMs, offsetMs, roundTripMs }) => roundTripMs / 2 + Math.abs(offsetMs - lineAt(atMs)));
    return { offsetMs: lineAt(nowMs), uncertaintyMs: Math.min(...bounds) };
  }
}
