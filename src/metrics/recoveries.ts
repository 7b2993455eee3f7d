import { periodAt } from "../model/actor/periods.js";
import { type MergedTicks, TICKS_PER_INTERVAL } from "./service-ticks.js";
import type { Interval } from "./timeline.js";

const BASELINE_SAMPLES = 10;
const SMOOTHED_SAMPLES = 3;
/** With fewer successes than this before a fault, a silence after it proves nothing. */
const BASELINE_TICKS_MIN = 20;
/** A silence is an outage if it is this many times the longest of the baseline. */
const SILENCE_FACTOR = 2;
/** Planned times are rounded to the microsecond. */
const TOLERANCE_MS = 0.001;

/** A fault or a switch. */
export interface Disruption {
  readonly atMs: number;
  readonly kind: string;
  readonly target: string;
}

/** Each figure is null if the run gives no grounds for it. */
export interface Recovery extends Disruption {
  readonly baselineThroughput: number | null;
  readonly baselineMissRate: number | null;
  readonly unavailableMs: number | null;
  readonly throughputDrop: number | null;
  readonly peakMissRate: number | null;
  readonly recoveryMs: number | null;
}

export interface RecoveryInputs {
  readonly sampleMs: number;
  /** When arrivals ended. */
  readonly endMs: number;
  readonly intervalAt: (index: number) => Interval | undefined;
  /** Of reads, and of writes. */
  readonly ticks: readonly MergedTicks[];
  /** How long after a fault an outage may begin, as when a lease has yet to run out. */
  readonly onsetMs: number;
  readonly recoveredShare: number;
}

const mean = (values: readonly number[]): number | null =>
  values.length === 0 ? null : values.reduce((sum, value) => sum + value) / values.length;
const rounded = (value: number | null, decimals: number): number | null =>
  value === null ? null : Number(value.toFixed(decimals));

/** The longest run of ticks with no success, among those that begin before `lastStart`. */
function longestSilence(
  ticks: MergedTicks,
  first: number,
  lastStart: number,
  end: number,
): { from: number; length: number; heard: number } {
  const longest = { from: first, length: 0, heard: 0 };
  for (let from = first; from < Math.min(lastStart, end); from++) {
    let to = from;
    while (to < end && !ticks.has(to)) to++;
    if (to - from > longest.length) Object.assign(longest, { from, length: to - from });
    longest.heard++;
    from = to;
  }
  return longest;
}

/** The longest time after the upset in which no read succeeded, or no write did. */
function outageOf(
  atMs: number,
  nextAtMs: number,
  baseline: [number, number],
  course: RecoveryInputs,
): { lengthMs: number; endMs: number } | null {
  const tickMs = course.sampleMs / TICKS_PER_INTERVAL;
  const [first, end] = baseline.map((index) => index * TICKS_PER_INTERVAL) as [number, number];
  const lastStart = (atMs + Math.max(course.onsetMs, course.sampleMs)) / tickMs;
  const runEnd = Math.floor(course.endMs / tickMs);
  const outages = course.ticks.flatMap((ticks) => {
    const usual = longestSilence(ticks, first, end, end);
    if (usual.heard < BASELINE_TICKS_MIN) return [];
    // It must be an outage before the next fault comes, and then counts for as long as it lasts.
    const early = longestSilence(ticks, Math.ceil(atMs / tickMs), lastStart, Math.min(runEnd, nextAtMs / tickMs));
    if (early.length <= SILENCE_FACTOR * (usual.length + 1)) return [{ lengthMs: 0, endMs: atMs }];
    const { from, length } = longestSilence(ticks, early.from, early.from + 1, runEnd);
    return [{ lengthMs: length * tickMs, endMs: (from + length) * tickMs }];
  });
  if (outages.length === 0) return null;
  return {
    lengthMs: Math.max(...outages.map((one) => one.lengthMs)),
    endMs: Math.max(...outages.map((one) => one.endMs)),
  };
}

function recoveryOf(upset: Disruption, nextAtMs: number, course: RecoveryInputs): Recovery {
  const { atMs } = upset;
  const { sampleMs, intervalAt } = course;
  const wholeSamples = periodAt(course.endMs + TOLERANCE_MS, sampleMs);
  const samples = (first: number, end: number): Interval[] =>
    Array.from(
      { length: Math.max(0, Math.min(end, wholeSamples) - first) },
      (_, step) => intervalAt(first + step) ?? [],
    ).flat();
  const own = periodAt(atMs + TOLERANCE_MS, sampleMs);
  const baselineFrom = Math.max(0, own - BASELINE_SAMPLES);
  const before = samples(baselineFrom, own);
  const baseline = mean(before.map(({ ok }) => ok)) || null;
  const outage = outageOf(atMs, nextAtMs, [baselineFrom, own], course);
  const resumed = Math.ceil(((outage?.endMs ?? atMs) - TOLERANCE_MS) / sampleMs);
  const [firstWhole] = samples(resumed, resumed + 1);
  let recovered: number | undefined;
  for (
    let first = resumed;
    baseline !== null && recovered === undefined && first + SMOOTHED_SAMPLES <= wholeSamples;
    first++
  ) {
    const smoothed = mean(samples(first, first + SMOOTHED_SAMPLES).map(({ ok }) => ok)) ?? 0;
    if (smoothed >= course.recoveredShare * baseline) recovered = first;
  }
  const settled = Math.min((recovered ?? wholeSamples) + 1, Math.max(resumed + 1, Math.ceil(nextAtMs / sampleMs)));
  const missRates = samples(own, settled).flatMap(({ missRate }) => missRate ?? []);
  // The mean belongs to the last of its samples. With no dip at all, the wait for three is no part of the recovery.
  const hadNoDip = recovered === resumed && (firstWhole?.ok ?? 0) >= course.recoveredShare * (baseline ?? 0);
  const recoveredAtMs = hadNoDip ? (outage?.endMs ?? atMs) : ((recovered ?? 0) + SMOOTHED_SAMPLES - 1) * sampleMs;
  return {
    ...upset,
    baselineThroughput: rounded(baseline && (baseline * 1000) / sampleMs, 3),
    baselineMissRate: rounded(mean(before.flatMap(({ missRate }) => missRate ?? [])), 4),
    unavailableMs: rounded(outage?.lengthMs ?? null, 1),
    throughputDrop:
      baseline === null || firstWhole === undefined ? null : rounded(Math.max(0, 1 - firstWhole.ok / baseline), 4),
    peakMissRate: missRates.length === 0 ? null : missRates.reduce((most, rate) => Math.max(most, rate)),
    recoveryMs: recovered === undefined ? null : rounded(recoveredAtMs - atMs, 1),
  };
}

/** `upsets` are in order of time. */
export function recoveriesOf(upsets: readonly Disruption[], course: RecoveryInputs): Recovery[] {
  return upsets.map((upset, index) => {
    let next = index + 1;
    while (upsets[next]?.atMs === upset.atMs) next++;
    return recoveryOf(upset, upsets[next]?.atMs ?? Number.POSITIVE_INFINITY, course);
  });
}
