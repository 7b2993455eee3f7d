import { splitCells } from "../csv/cells.js";
import { counted, errorAt, listed } from "../messages.js";
import { inMs, type TimeUnit } from "../time-units.js";
import type { MeasuredFigures, Measurement, Measurements } from "./measurement.js";

// The summaries that load generators print. A file may hold several, one after another.

interface Output {
  readonly path: string;
  /** The line of the file on which it starts. */
  readonly line: number;
  readonly text: string;
}

interface Tool {
  readonly name: string;
  /** Matches once in each output. */
  readonly marker: RegExp;
  /** Matches a line that may come before the marker, and belongs to the same output. */
  readonly preamble?: RegExp;
  readonly read: (output: Output, notices: string[]) => Omit<Measurement, "where">;
}

/** wrk2's table has no row at some percentiles. A row may stand for one if their shares of slower requests are this close. */
const SPECTRUM_SLACK = 0.04;

export function isFromWrk2(text: string): boolean {
  return /Thread calibration|HdrHistogram - Recorded|Value +Percentile/.test(text);
}

function numberIn(text: string, pattern: string): number | undefined {
  const digits = new RegExp(pattern.replace("#", "(\\d[\\d.]*(?:E-?\\d+)?)"), "m").exec(text)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

function readYcsb({ path, line, text }: Output, notices: string[]): Omit<Measurement, "where"> {
  const counts = [...text.matchAll(/^\[([A-Z-]+)\], Operations, (\d+)/gm)]
    .map(([, name = "", count]) => ({ name, count: Number(count) }))
    .filter(({ name, count }) => count > 0 && name !== "CLEANUP" && name !== "VERIFY");
  const kinds = counts.filter(({ name }) => !name.endsWith("-FAILED")).map(({ name }) => name);
  const kind = kinds.includes("READ") ? "READ" : kinds.length === 1 ? kinds[0] : undefined;
  if (kind === undefined) {
    throw errorAt(
      path,
      line,
      kinds.length === 0
        ? "has no latencies. Is it cut short?"
        : `has no READ, and several other operations: ${listed(kinds)}. Keep the lines of one.`,
    );
  }
  if (kinds.length > 1)
    notices.push(
      `${path} also has ${listed(kinds.filter((name) => name !== kind))}. Its READ latencies are fitted, so give the scenario the same workload.mix.`,
    );
  if (kinds.length < counts.length) notices.push(`Some operations in ${path} failed. Its latencies leave them out.`);
  // With a target rate, the intended latencies also count the time for which a request was held back.
  const section = text.includes(`[Intended-${kind}]`) ? `Intended-${kind}` : kind;
  const latencyMs = (name: string): number | undefined => {
    const us = numberIn(text, `^\\[${section}\\], ${name}Latency\\(us\\), #`);
    return us === undefined ? numberIn(text, `^\\[${section}\\], ${name}Latency\\(ms\\), #`) : us / 1000;
  };
  const rate = numberIn(text, "^Command line:.*(?:-target |target=)#") || undefined;
  const threads = numberIn(text, "^Command line:.*(?:-threads |threadcount=)#");
  const figures = {
    throughput: numberIn(text, "^\\[OVERALL\\], Throughput\\(ops/sec\\), #"),
    mean: latencyMs("Average"),
    p50: latencyMs("50thPercentile"),
    p95: latencyMs("95thPercentile"),
    p99: latencyMs("99thPercentile"),
    p999: latencyMs("99\\.9(?:th)?Percentile"),
  };
  return { ...(rate === undefined ? { threads } : { rate }), figures, isOfReads: kind === "READ" && kinds.length > 1 };
}

function readWrk({ path, line, text: whole }: Output, notices: string[]): Omit<Measurement, "where"> {
  const throughput = numberIn(whole, "^Requests/sec: +#");
  if (throughput === undefined) throw errorAt(path, line, "has no line with Requests/sec. Is it cut short?");
  if (/^ *(Non-2xx|Socket errors)/m.test(whole))
    notices.push(`Some requests in ${path} failed. Its figures count them as answers.`);
  const [text = ""] = whole.split("Uncorrected Latency");
  const timeMs = (label: string): number | undefined => {
    const [, digits, unit] = new RegExp(`^ *${label} +([\\d.]+)(us|ms|s|m)\\b`, "m").exec(text) ?? [];
    if (digits === undefined) return undefined;
    return unit === "m" ? Number(digits) * 60_000 : inMs(Number(digits), unit as TimeUnit);
  };
  const spectrum = [...text.matchAll(/^ *([\d.]+) +(0\.\d+) +\d+ /gm)].map(([, ms, share]) => ({
    ms: Number(ms),
    share: Number(share),
  }));
  const inSpectrum = (wanted: number): number | undefined =>
    spectrum.find(({ share }) => Math.abs(share - wanted) <= SPECTRUM_SLACK * (1 - wanted))?.ms;
  const figures: MeasuredFigures = {
    throughput,
    mean: timeMs("Latency") ?? numberIn(text, "Mean += +#"),
    p50: timeMs("50(?:\\.000)?%") ?? inSpectrum(0.5),
    p95: inSpectrum(0.95),
    p99: timeMs("99(?:\\.000)?%") ?? inSpectrum(0.99),
    p999: timeMs("99\\.900%") ?? inSpectrum(0.999),
  };
  // wrk2 sends at a fixed rate, and wrk keeps one request in flight on each connection.
  return isFromWrk2(text) ? { figures } : { threads: numberIn(text, " threads and # connections"), figures };
}

function readRedisBenchmark({ path, line, text }: Output, notices: string[]): Omit<Measurement, "where"> {
  const [header = [], ...rest] = text.split("\n").map((row) => splitCells(row, ",") ?? []);
  const rows = rest.filter((cells) => cells.length > 1 && Number.isFinite(Number(cells[1])));
  const tests = rows.map(([name = ""]) => name);
  const row = rows.length === 1 ? rows[0] : rows.find(([name]) => name === "GET");
  if (row === undefined)
    throw errorAt(
      path,
      line,
      rows.length === 0
        ? "has no rows under its header."
        : `has no GET, and several other tests: ${listed(tests)}. Keep one row.`,
    );
  if (row.length !== header.length)
    throw errorAt(path, line + 1 + rest.indexOf(row), "has fewer cells than the header. Is it cut short?");
  if (rows.length > 1) notices.push(`Of the ${rows.length} tests in ${path}, GET is fitted.`);
  const cell = (name: string): number | undefined => Number(row[header.indexOf(name)]) || undefined;
  const [mean, p50, p95, p99] = ["avg", "p50", "p95", "p99"].map((name) => cell(`${name}_latency_ms`));
  return { figures: { throughput: cell("rps"), mean, p50, p95, p99 } };
}

const TOOLS: readonly Tool[] = [
  { name: "YCSB", marker: /^\[OVERALL\], RunTime/, preamble: /^Command line:/, read: readYcsb },
  { name: "wrk or wrk2", marker: /^Running \S+ test @/, read: readWrk },
  // Only the end of the output may have been saved.
  { name: "wrk2", marker: /^ *Value +Percentile +TotalCount/, read: readWrk },
  { name: "redis-benchmark", marker: /^"?test"?,"?rps\b/, read: readRedisBenchmark },
];

/** Undefined if the text is not the output of a known tool. */
export function readToolOutput(path: string, text: string): Measurements | undefined {
  const lines = text.split("\n");
  const tool = TOOLS.find(({ marker }) => lines.some((line) => marker.test(line)));
  if (tool === undefined) return undefined;
  const starts: number[] = [];
  let preambleAt: number | undefined;
  for (const [index, line] of lines.entries()) {
    if (tool.preamble?.test(line)) preambleAt = index;
    if (!tool.marker.test(line)) continue;
    starts.push(preambleAt ?? index);
    preambleAt = undefined;
  }
  const notices = [`Read ${counted(starts.length, "output")} of ${tool.name} from ${path}.`];
  const rows = starts.map((start, index) => {
    const output = { path, line: start + 1, text: lines.slice(start, starts[index + 1]).join("\n") };
    return { where: `${path}:${start + 1}`, ...tool.read(output, notices) };
  });
  return { rows, notices: [...new Set(notices)] };
}
