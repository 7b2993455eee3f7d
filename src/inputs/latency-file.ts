import { printable } from "../base/problems.js";
import type { Latencies } from "./latency/curve.js";
import { readFio } from "./latency/fio.js";
import { hgrmHeaderIn, readHgrm } from "./latency/hgrm.js";
import { looksLikeHlog, readHlog } from "./latency/hlog.js";
import type { LatencyFormat, LatencyOptions } from "./latency/options.js";
import { looksLikePrometheus, readPrometheus } from "./latency/prometheus.js";
import { readSamples } from "./latency/samples.js";
import { readHead } from "./stream/lines.js";
import { Source } from "./stream/source.js";
import type { Referrer } from "./text-file.js";

const READERS = { fio: readFio, hgrm: readHgrm, hlog: readHlog, prometheus: readPrometheus, samples: readSamples };

/** Measured latencies, as at most 200 points of a piecewise-linear inverse CDF. */
export async function readLatencyFile(path: string, options: LatencyOptions, referrer: Referrer): Promise<Latencies> {
  const source = await Source.open(path, referrer);
  const format = options.format ?? (await detectFormat(source));
  const { percentiles, notices } = await READERS[format](source, options);
  return { percentiles, notices: notices.map(printable) };
}

async function detectFormat(source: Source): Promise<LatencyFormat> {
  // These come before any lines are read, because their lines may be over the usual limit on length.
  const { startText } = source;
  if (looksLikeHlog(startText)) return "hlog";
  if (looksLikePrometheus(startText)) return "prometheus";
  // wrk's output may end with JSON that a script printed.
  if (/^\s*Thread (Stats|calibration)/m.test(startText)) return "hgrm";
  if (/^[ \t]*\{|^fio[-:]|ioengine=/m.test(startText)) return "fio";
  const head = await readHead(source);
  if (head.some(({ text }) => /^\s*\{/.test(text))) return "fio";
  return head.some(({ text }) => hgrmHeaderIn(text) !== undefined) ? "hgrm" : "samples";
}
