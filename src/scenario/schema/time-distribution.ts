import { z } from "zod";
import type { Distribution } from "../../actor/distribution.js";
import { toMs } from "../units.js";
import { duration, number, oneOf, section } from "./fields.js";

export const timeDistribution = z.union([
  duration(),
  oneOf({
    constant: duration(),
    exponential: duration(),
    uniform: section({ min: duration(), max: duration() }).refine(({ min, max }) => toMs(min) <= toMs(max), {
      error: "min is above max. Swap them.",
    }),
    lognormal: section({ median: duration(), sigma: number({ min: 0, max: 5 }) }),
    weibull: section({ scale: duration(), shape: number({ min: 0.1 }) }),
    // At a shape of 1 or less the mean is infinite, and no load can be defined.
    pareto: section({ scale: duration(), shape: number({ above: 1 }) }),
  }),
]);

export function toDistributionMs(written: z.output<typeof timeDistribution>): Distribution {
  if (typeof written === "string") return { kind: "constant", value: toMs(written) };
  const { constant, exponential, uniform, lognormal, weibull, pareto } = written;
  if (exponential !== undefined) return { kind: "exponential", mean: toMs(exponential) };
  if (uniform !== undefined) return { kind: "uniform", min: toMs(uniform.min), max: toMs(uniform.max) };
  if (lognormal !== undefined) return { kind: "lognormal", median: toMs(lognormal.median), sigma: lognormal.sigma };
  if (weibull !== undefined) return { kind: "weibull", scale: toMs(weibull.scale), shape: weibull.shape };
  if (pareto !== undefined) return { kind: "pareto", scale: toMs(pareto.scale), shape: pareto.shape };
  return { kind: "constant", value: toMs(constant as string) };
}
