import { periodAt } from "../model/actor/periods.js";
import type { Disruption, Interval, Recovery } from "./result-schema.js";
import { type MergedTicks, TICKS_PER_INTERVAL } from "./service-ticks.js";

const BASELINE_SAMPLES = 10;
const SMOOTHED_SAMPLES = 3;
/** A baseline with fewer successful ticks than this is too sparse to tell an outage from a chance gap. */
const BASELINE_TICKS_MIN = 20;
/** A gap between successes is an outage if it is this many times the longest gap of the baseline. */
const OUTAGE_GAP_FACTOR = 2;
/** Planned times are rounded to the microsecond. */
const TOLERANCE_MS = 0.001;

export interface RecoveryInputs {
  readonly sampleMs: number;
  /** When arrivals ended. */
  readonly endMs: number;
  readonly intervalAt: (index: number) => Interval | undefined;
  /** The ticks with a successful read, and those with a successful write. */
  readonly ticks: readonly MergedTicks[];
  /** How long after a fault an outage may still begin, for example because a lease has yet to expire. */
  readonly onsetMs: number;
  readonly recoveredShare: number;
}

type Gap = { from: number; length: number; successes: number };
type Outage = { lengthMs: number; endMs: number };

const mean = (values: readonly number[]): number | null =>
  values.length === 0 ? null : values.reduce((sum, value) => sum + value) / values.length;
const rounded = (value: number | null, decimals: number): number | null =>
  value === null ? null : Number(value.toFixed(decimals));

/** Finds the longest run of ticks with no success, among the runs that begin before `lastStart`. */
function longestGap(ticks: MergedTicks, first: number, lastStart: number, end: number): Gap {
  const longest = { from: first, length: 0, successes: 0 };
  for (let from = first; from < Math.min(lastStart, end); from++) {
    let to = from;
    while (to < end && !ticks.has(to)) to++;
    if (to - from > longest.length) Object.assign(longest, { from, length: to - from });
    longest.successes++;
    from = to;
  }
  return longest;
}

/** The longest time after the disruption in which no read succeeded, or no write did. */
function outageOf(atMs: number, nextAtMs: number, baseline: [number, number], inputs: RecoveryInputs): Outage | null {
  const tickMs = inputs.sampleMs / TICKS_PER_INTERVAL;
  const [first, end] = baseline.map((index) => index * TICKS_PER_INTERVAL) as [number, number];
  const lastStart = (atMs + Math.max(inputs.onsetMs, inputs.sampleMs)) / tickMs;
  const runEnd = Math.floor(inputs.endMs / tickMs);
  const outages = inputs.ticks.flatMap((ticks) => {
    const usual = longestGap(ticks, first, end, end);
    if (usual.successes < BASELINE_TICKS_MIN) return [];
    // A gap must reach the length of an outage before the next fault. If it does, its whole length counts.
    const early = longestGap(ticks, Math.ceil(atMs / tickMs), lastStart, Math.min(runEnd, nextAtMs / tickMs));
    if (early.length <= OUTAGE_GAP_FACTOR * (usual.length + 1)) return [{ lengthMs: 0, endMs: atMs }];
    const { from, length } = longestGap(ticks, early.from, early.from + 1, runEnd);
    return [{ lengthMs: length * tickMs, endMs: (from + length) * tickMs }];
  });
  if (outages.length === 0) return null;
  return {
    lengthMs: Math.max(...outages.map((one) => one.lengthMs)),
    endMs: Math.max(...outages.map((one) => one.endMs)),
  };
}

function recoveryOf(disruption: Disruption, nextAtMs: number, inputs: RecoveryInputs): Recovery {
  const { atMs } = disruption;
  const { sampleMs, intervalAt } = inputs;
  const wholeSamples = periodAt(inputs.endMs + TOLERANCE_MS, sampleMs);
  const samples = (first: number, end: number): Interval[] =>
    Array.from(
      { length: Math.max(0, Math.min(end, wholeSamples) - first) },
      (_, step) => intervalAt(first + step) ?? [],
    ).flat();
  const faultSample = periodAt(atMs + TOLERANCE_MS, sampleMs);
  const baselineFrom = Math.max(0, faultSample - BASELINE_SAMPLES);
  const before = samples(baselineFrom, faultSample);
  const baseline = mean(before.map(({ ok }) => ok)) || null;
  const outage = outageOf(atMs, nextAtMs, [baselineFrom, faultSample], inputs);
  const resumed = Math.ceil(((outage?.endMs ?? atMs) - TOLERANCE_MS) / sampleMs);
  const [firstWhole] = samples(resumed, resumed + 1);
  let recovered: number | undefined;
  for (let first = resumed; recovered === undefined && first + SMOOTHED_SAMPLES <= wholeSamples; first++) {
    if (baseline === null) break;
    const smoothed = mean(samples(first, first + SMOOTHED_SAMPLES).map(({ ok }) => ok)) ?? 0;
    if (smoothed >= inputs.recoveredShare * baseline) recovered = first;
  }
  const settled = Math.min((recovered ?? wholeSamples) + 1, Math.max(resumed + 1, Math.ceil(nextAtMs / sampleMs)));
  const missRates = samples(faultSample, settled).flatMap(({ missRate }) => missRate ?? []);
  // Recovery is dated at the last sample of the moving average. If throughput never dipped, it is dated at the end of
  // the outage instead, so that the average's own delay is not counted.
  const hadNoDip = recovered === resumed && (firstWhole?.ok ?? 0) >= inputs.recoveredShare * (baseline ?? 0);
  const recoveredAtMs = hadNoDip ? (outage?.endMs ?? atMs) : ((recovered ?? 0) + SMOOTHED_SAMPLES - 1) * sampleMs;
  return {
    ...disruption,
    baselineThroughput: rounded(baseline && (baseline * 1000) / sampleMs, 3),
    baselineMissRate: rounded(mean(before.flatMap(({ missRate }) => missRate ?? [])), 4),
    unavailableMs: rounded(outage?.lengthMs ?? null, 1),
    throughputDrop:
      baseline === null || firstWhole === undefined ? null : rounded(Math.max(0, 1 - firstWhole.ok / baseline), 4),
    peakMissRate: missRates.length === 0 ? null : missRates.reduce((most, rate) => Math.max(most, rate)),
    recoveryMs: recovered === undefined ? null : rounded(recoveredAtMs - atMs, 1),
  };
}

/** `disruptions` must be in order of time. */
export function recoveriesOf(disruptions: readonly Disruption[], inputs: RecoveryInputs): Recovery[] {
  return disruptions.map((disruption, index) => {
    let next = index + 1;
    while (disruptions[next]?.atMs === disruption.atMs) next++;
    return recoveryOf(disruption, disruptions[next]?.atMs ?? Number.POSITIVE_INFINITY, inputs);
  });
}
