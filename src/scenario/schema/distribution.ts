import * as z from "zod";
import { toBytes, toMs } from "../../base/units.js";
import { LATENCY_FORMATS } from "../../inputs/latency/options.js";
import { type Distribution, empiricalDistribution } from "../../model/actor/distribution.js";
import { bandwidth, choice, duration, list, number, oneOf, section, size, text } from "./fields.js";

const EMPIRICAL_SIZES_MAX = 10_000;
const PERCENTILES_MAX = 1000;
export const TIME_UNITS = ["ns", "us", "ms", "s"] as const;

type Kinds = {
  constant: string;
  exponential: string;
  uniform: { min: string; max: string };
  lognormal: { median: string; sigma: number };
  weibull: { scale: string; shape: number };
  pareto: { scale: string; shape: number };
};

function kindsOf(
  quantity: () => z.ZodString,
  toAmount: (text: string) => number,
): { [Kind in keyof Kinds]: z.ZodType<Kinds[Kind], Kinds[Kind]> } {
  return {
    constant: quantity(),
    exponential: quantity(),
    uniform: section({ min: quantity(), max: quantity() }).refine(({ min, max }) => toAmount(min) <= toAmount(max), {
      error: "min is above max. Swap them.",
    }),
    lognormal: section({ median: quantity(), sigma: number({ min: 0, max: 5 }) }),
    weibull: section({ scale: quantity(), shape: number({ min: 0.1 }) }),
    // At a shape of 1 or less the mean is infinite, and no load can be defined.
    pareto: section({ scale: quantity(), shape: number({ above: 1 }) }),
  };
}

type Percentiles = Array<[percent: number, value: string]>;

function isInOrder(points: Percentiles): boolean {
  const rises = ([percent, value]: Percentiles[number], index: number): boolean => {
    const [earlierPercent, earlierValue] = points[index - 1] ?? [-1, value];
    return percent > earlierPercent && toMs(value) >= toMs(earlierValue);
  };
  return points[0]?.[0] === 0 && points.at(-1)?.[0] === 100 && points.every(rises);
}

const timeKinds = {
  ...kindsOf(duration, toMs),
  percentiles: list(
    z.tuple([number({ min: 0, max: 100 }), duration()], {
      error: "expected a percentile and a time, as in [99, 12ms].",
    }),
    "[99, 12ms]",
    PERCENTILES_MAX,
  )
    .refine(isInOrder, {
      error: "must rise from percentile 0 to 100, with times that never fall.",
      when: ({ issues }) => issues.length === 0,
    })
    .meta({ allOf: [0, 100].map((percent) => ({ contains: { prefixItems: [{ const: percent }] } })) }),
};

/** It is read into `percentiles` before a scenario is validated, so only editors see this in the schema. */
export const latencyFileSchema = section({
  file: text("fio.json").describe("fio's JSON, an HdrHistogram table or log, Prometheus's buckets, or samples."),
  unit: choice(TIME_UNITS).optional(),
  format: choice(LATENCY_FORMATS).optional(),
  select: text("sync").optional().describe("If the file has several: a column, a metric, a tag, or a kind of I/O."),
});
const latencyFile = latencyFileSchema as unknown as z.ZodType<never, z.input<typeof latencyFileSchema>>;

export const timeDistribution = z.union([duration(), latencyFile, oneOf(timeKinds)]);

/** A time distribution, or a time that grows with the value's size. */
export const serviceSchema = z.union([
  duration(),
  latencyFile,
  section({
    ...timeKinds,
    base: timeDistribution.describe("With `bandwidth`: the time for a value of no size."),
    bandwidth: bandwidth().describe("A request takes `base` plus its value's size over this."),
  })
    .partial()
    .refine(({ base, ...rest }) => Object.keys(rest).length === 1 && (base === undefined || "bandwidth" in rest), {
      error: `needs exactly one of: ${Object.keys(timeKinds).join(", ")}; or bandwidth, with or without base.`,
      when: ({ issues }) => issues.length === 0,
    })
    .meta({
      anyOf: [
        { minProperties: 1, maxProperties: 1, not: { required: ["base"] } },
        { maxProperties: 2, required: ["base", "bandwidth"] },
      ],
    }),
]);

export const sizeKinds = {
  ...kindsOf(size, toBytes),
  empirical: list(
    z.union([size(), section({ size: size(), weight: number({ above: 0, max: 1e12 }).default(1) })]),
    "{ size: 1kB, weight: 9 }",
    EMPIRICAL_SIZES_MAX,
  ).min(1, { error: "needs at least one size." }),
};

function toDistribution(written: Partial<Kinds>, toAmount: (text: string) => number): Distribution {
  const { constant, exponential, uniform, lognormal, weibull, pareto } = written;
  if (exponential !== undefined) return { kind: "exponential", mean: toAmount(exponential) };
  if (uniform !== undefined) return { kind: "uniform", min: toAmount(uniform.min), max: toAmount(uniform.max) };
  if (lognormal !== undefined) return { kind: "lognormal", median: toAmount(lognormal.median), sigma: lognormal.sigma };
  if (weibull !== undefined) return { kind: "weibull", scale: toAmount(weibull.scale), shape: weibull.shape };
  if (pareto !== undefined) return { kind: "pareto", scale: toAmount(pareto.scale), shape: pareto.shape };
  return { kind: "constant", value: toAmount(constant as string) };
}

export function toDistributionMs(written: z.output<typeof timeDistribution>): Distribution {
  if (typeof written === "string") return toDistribution({ constant: written }, toMs);
  const { percentiles } = written;
  if (percentiles === undefined) return toDistribution(written, toMs);
  const values = percentiles.map(([, value]) => toMs(value));
  return { kind: "piecewise", values, cumulative: percentiles.map(([percent]) => percent / 100) };
}

export function toDistributionBytes(
  written: Partial<Kinds> & { empirical?: z.output<typeof sizeKinds.empirical> },
): Distribution {
  if (written.empirical === undefined) return toDistribution(written, toBytes);
  const entries = written.empirical.map((entry) => (typeof entry === "string" ? { size: entry, weight: 1 } : entry));
  return empiricalDistribution(entries.map((entry) => ({ value: toBytes(entry.size), weight: entry.weight })));
}
