import { printable } from "../base/problems.js";
import type { Latencies } from "./latency/curve.js";
import { readFio } from "./latency/fio.js";
import { hgrmHeaderIn, readHgrm } from "./latency/hgrm.js";
import { readSamples } from "./latency/samples.js";
import { readHead } from "./stream/lines.js";
import { Source } from "./stream/source.js";
import type { Referrer } from "./text-file.js";
import type { TimeUnit } from "./time-units.js";

const READERS = { fio: readFio, hgrm: readHgrm, samples: readSamples };
type LatencyFormat = keyof typeof READERS;

export interface LatencyOptions {
  readonly unit?: TimeUnit;
  /** Detected from the content if omitted. */
  readonly format?: LatencyFormat;
}

/** Measured latencies, as at most 200 points of a piecewise-linear inverse CDF. */
export async function readLatencyFile(path: string, options: LatencyOptions, referrer: Referrer): Promise<Latencies> {
  const { unit, format } = options;
  const source = await Source.open(path, referrer);
  const chosen = format ?? (await detectFormat(source));
  const { percentiles, notices } = await READERS[chosen](source, unit);
  if (chosen === "fio" && unit !== undefined) notices.push(`Ignored the unit ${unit}: ${path} names its own.`);
  return { percentiles, notices: notices.map(printable) };
}

async function detectFormat(source: Source): Promise<LatencyFormat> {
  // This comes before any lines are read, because JSON may be one line that is over the limit on length.
  if (/^[ \t]*\{|^fio[-:]|ioengine=/m.test(source.startText)) return "fio";
  const head = await readHead(source);
  if (head.some(({ text }) => /^\s*\{/.test(text))) return "fio";
  return head.some(({ text }) => hgrmHeaderIn(text) !== undefined) ? "hgrm" : "samples";
}
