import * as z from "zod";
import { formatCount, formatNumber, plural } from "../../base/format.js";
import { InputError } from "../../base/problems.js";
import { meanOf } from "../../base/statistics.js";
import {
  checkMeasurements,
  MEASURED_FIGURES,
  type MeasuredFigure,
  type MeasuredFigures,
  type Measurement,
} from "../../inputs/measurements/measurement.js";

const LOADS_MAX = 40;
/** An open loop that delivers less of its rate than this is overloaded. */
const DELIVERED_SHARE_MIN = 0.93;
const IN_FLIGHT_SHARE_MIN = 0.75;
/** Rates this close are one load, since a tool reports the rate that it reached and not the one that it was given. */
const SAME_RATE_SHARE = 0.005;

export const figuresSchema: z.ZodType<MeasuredFigures> = z.partialRecord(z.enum(MEASURED_FIGURES), z.number());

/** One load, with the geometric mean of the rows that measured it. */
export const loadSchema = z.object({
  threads: z.number().optional(),
  rate: z.number().optional(),
  rows: z.number(),
  isOfReads: z.boolean(),
  measured: figuresSchema,
  /** For each figure, the highest row over the lowest, less 1. */
  spread: figuresSchema,
});
export type Load = z.output<typeof loadSchema>;

export function describeLoad({ threads, rate }: Pick<Load, "threads" | "rate">): string {
  return threads === undefined ? `${formatNumber(rate as number)}/s` : plural(threads, "thread");
}

export function figuresOf({ measured }: Load): MeasuredFigure[] {
  return MEASURED_FIGURES.filter((figure) => measured[figure] !== undefined);
}

export function typicalMsOf({ threads, measured }: Load): number | undefined {
  const { mean, p50, p95, p99, p999, throughput } = measured;
  const byLittlesLaw = threads && throughput && (1000 * threads) / throughput;
  return mean ?? byLittlesLaw ?? p50 ?? (p95 && p95 / 3) ?? (p99 && p99 / 4) ?? (p999 && p999 / 6);
}

/** Requests a second. */
export function throughputOf(load: Load): number {
  return load.measured.throughput ?? load.rate ?? (1000 * (load.threads as number)) / (typicalMsOf(load) as number);
}

function merge(rows: readonly Measurement[], notices: string[]): Load {
  const { threads, rate, isOfReads = false } = rows[0] as Measurement;
  const [measured, spread]: [MeasuredFigures, MeasuredFigures] = [{}, {}];
  for (const figure of MEASURED_FIGURES) {
    const values = rows.flatMap(({ figures }) => figures[figure] ?? []).sort((first, second) => first - second);
    if (values.length === 0) continue;
    measured[figure] = Number(Math.exp(meanOf(values.map(Math.log))).toPrecision(5));
    spread[figure] = Number(((values.at(-1) as number) / (values[0] as number) - 1).toPrecision(3));
  }
  const load = { ...(threads === undefined ? { rate } : { threads }), rows: rows.length, isOfReads, measured, spread };
  const inFlight = ((measured.throughput as number) * (measured.mean as number)) / 1000;
  if (threads !== undefined && inFlight < IN_FLIGHT_SHARE_MIN * threads) {
    notices.push(
      `At ${describeLoad(load)} only ${formatNumber(inFlight)} requests were in flight on average, so the load generator spent time between requests. A scenario's threads do not, and cannot match both that throughput and that mean. To fit the latencies alone, give the throughput as the rate.`,
    );
  }
  if (rate === undefined || (measured.throughput ?? rate) >= DELIVERED_SHARE_MIN * rate) return load;
  notices.push(
    `At ${describeLoad(load)} the cluster was overloaded, so its latencies depend on the test's length. Only its throughput is fitted.`,
  );
  return { ...load, measured: { throughput: measured.throughput } };
}

/** Merges the rows that repeat a load, and orders the loads from the lightest. */
export function loadsOf(rows: readonly Measurement[]): { loads: Load[]; notices: string[] } {
  checkMeasurements(rows);
  const groups: Measurement[][] = [];
  const ordered = rows.toSorted(
    (first, second) => (first.threads ?? 0) - (second.threads ?? 0) || (first.rate ?? 0) - (second.rate ?? 0),
  );
  for (const row of ordered) {
    const first = groups.at(-1)?.[0];
    const isRepeat =
      first !== undefined &&
      first.threads === row.threads &&
      (row.rate ?? 0) <= (first.rate ?? 0) * (1 + SAME_RATE_SHARE);
    if (isRepeat) groups.at(-1)?.push(row);
    else if (groups.push([row]) > LOADS_MAX) {
      const message = `there are over ${formatCount(LOADS_MAX)} different loads. Keep a few, from the lightest to the heaviest.`;
      throw new InputError([{ where: row.where, message }]);
    }
  }
  const notices: string[] = [];
  const loads = groups.map((group) => merge(group, notices));
  if (loads.every((load) => typicalMsOf(load) === undefined)) {
    const message = "there is no latency to fit. Add a percentile or a mean, at a load that the cluster can carry.";
    throw new InputError([{ where: rows[0]?.where ?? "--to", message }]);
  }
  const inFlightOf = (load: Load): number => load.threads ?? (throughputOf(load) * (typicalMsOf(load) ?? 1e9)) / 1000;
  return { loads: loads.sort((first, second) => inFlightOf(first) - inFlightOf(second)), notices };
}
