import { printable } from "../base/problems.js";
import type { Latencies } from "./latency/curve.js";
import { readFio } from "./latency/fio.js";
import { hgrmHeaderIn, readHgrm } from "./latency/hgrm.js";
import { readSamples } from "./latency/samples.js";
import { roughTextOf } from "./stream/encoding.js";
import { headOf } from "./stream/line-reader.js";
import { Source } from "./stream/source.js";
import type { Referrer } from "./text-file.js";
import type { TimeUnit } from "./time-units.js";

const LATENCY_FORMATS = ["fio", "hgrm", "samples"] as const;
export type LatencyFormat = (typeof LATENCY_FORMATS)[number];

export interface LatencyOptions {
  readonly unit?: TimeUnit;
  /** Detected unless given. */
  readonly format?: LatencyFormat;
}

/** Measured latencies, as at most 200 points of a piecewise-linear inverse CDF. */
export function readLatencyFile(path: string, { unit, format }: LatencyOptions, referrer: Referrer): Latencies {
  const source = new Source(path, referrer);
  const chosen = format ?? formatOf(source);
  const { percentiles, notices } = { fio: readFio, hgrm: readHgrm, samples: readSamples }[chosen](source, unit);
  if (chosen === "fio" && unit !== undefined) notices.push(`Ignored the unit ${unit}: ${path} names its own.`);
  return { percentiles, notices: notices.map(printable) };
}

function formatOf(source: Source): LatencyFormat {
  // JSON may be all on one line, and too long to be read as one.
  if (/^[ \t]*\{|^fio[-:]|ioengine=/m.test(roughTextOf(source.start))) return "fio";
  const head = headOf(source);
  if (head.some(({ text }) => /^\s*\{/.test(text))) return "fio";
  return head.some(({ text }) => hgrmHeaderIn(text) !== undefined) ? "hgrm" : "samples";
}
