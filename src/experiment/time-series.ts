import { toMs } from "../base/units.js";
import type { Result } from "../run/result.js";

/** A timeline with few enough points to draw. */
export interface TimeSeries {
  /** Absent if it starts at time zero, as all do but those of very long live runs. */
  readonly fromMs?: number;
  readonly everyMs: number;
  /** How many intervals each point stands for. */
  readonly merged: number;
  readonly okPerSecond: number[];
  readonly failedPerSecond: number[];
  /** The highest among a point's intervals, so that no spike is smoothed away. */
  readonly p99Ms: Array<number | null>;
  /** Likewise. Absent if servers have no cache. */
  readonly missRate?: Array<number | null>;
}

/** It ends with the arrivals. The drain, and a last interval cut short, would look like a fall in throughput. */
export function timeSeriesOf({ timeline, scenario, measuredMs, missRate }: Result, pointsMax: number): TimeSeries {
  const sampleMs = toMs(scenario.sample);
  const whole = Math.floor((toMs(scenario.warmup) + measuredMs) / sampleMs + 1e-6);
  const fromMs = timeline[0]?.atMs ?? 0;
  const intervals = timeline.slice(0, Math.max(1, whole - Math.round(fromMs / sampleMs)));
  const merged = Math.max(1, Math.ceil(intervals.length / pointsMax));
  const points = Array.from({ length: Math.ceil(intervals.length / merged) }, (_, point) =>
    intervals.slice(point * merged, (point + 1) * merged),
  );
  const perSecond = (count: "ok" | "failed"): number[] =>
    points.map((own) => {
      const total = own.reduce((sum, interval) => sum + interval[count], 0);
      return Number(((total * 1000) / (own.length * sampleMs)).toPrecision(5));
    });
  const highest = (figure: "p99Ms" | "missRate"): Array<number | null> =>
    points.map((own) => {
      const values = own.flatMap((interval) => interval[figure] ?? []);
      return values.length === 0 ? null : Math.max(...values);
    });
  return {
    everyMs: merged * sampleMs,
    merged,
    ...(fromMs > 0 && { fromMs }),
    okPerSecond: perSecond("ok"),
    failedPerSecond: perSecond("failed"),
    p99Ms: highest("p99Ms"),
    ...(missRate !== null && { missRate: highest("missRate") }),
  };
}
