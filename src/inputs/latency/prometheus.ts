import { quote } from "../../base/problems.js";
import { counted, errorAt, listed } from "../messages.js";
import { readLines } from "../stream/lines.js";
import type { Source } from "../stream/source.js";
import { inMs, unitInName } from "../time-units.js";
import { curveThrough, type Latencies, type Point } from "./curve.js";
import { GIVE_UNIT, type LatencyOptions, settleUnit } from "./options.js";
import { labelsText, parseSeries, type Series } from "./prometheus-text.js";

const LINES_MAX = 1_000_000;
const SUFFIX = /_bucket$/;
const AMOUNT = /^\+?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

interface Bucket {
  readonly bound: number;
  /** Of all observations up to the bound. */
  readonly count: number;
  readonly line: number;
}

/** The buckets of one metric, for each set of labels. */
type Histogram = Map<string, Bucket[]>;

export function looksLikePrometheus(startText: string): boolean {
  return /^\s*# TYPE \S+ (counter|gauge|histogram|summary|untyped|unknown)\b|_bucket ?\{(.*,)? ?le ?= ?"/m.test(
    startText,
  );
}

/** A histogram in Prometheus's text format, alone or in a whole scrape. Values are spread evenly within a bucket. */
export async function readPrometheus(source: Source, options: LatencyOptions): Promise<Latencies> {
  const { path } = source;
  const histograms = await histogramsIn(source, selectorOf(source, options.select));
  const name = chooseMetric([...histograms.keys()], source, options.select);
  const series = [...(histograms.get(name) as Histogram).values()].map((buckets) => inOrder(buckets, path));
  const buckets = series.reduce((sum, other) => added(sum, other, path));
  const { count: total, line } = buckets.pop() as Bucket;
  const unit = settleUnit(path, options.unit, { header: { unit: unitInName(name), line } });
  if (unit === undefined) throw errorAt(path, line, `the name ${quote(name)} has no unit of time. ${GIVE_UNIT}`);
  const last = buckets.at(-1);
  if (!last?.count) throw errorAt(path, line, `${quote(name)} has no observation in a bucket below +Inf.`);

  // The curve runs from the last bound with nothing below it, to the first with everything.
  const bounds = [{ bound: 0, count: 0 }, ...buckets];
  const points = bounds
    .filter((_, index) => bounds[index + 1]?.count !== 0 && bounds[index - 1]?.count !== total)
    .map(({ bound, count }): Point => [100 * (count / total), inMs(bound, unit)]);
  const notices = [
    `Read ${path} as a Prometheus histogram: ${counted(total, "observation")} of ${name}, in ${unit}.`,
    series.length > 1 &&
      `Added up its ${series.length} sets of labels. To take fewer, set select to ${name}{label="value"}.`,
    histograms.size > 1 && `Ignored ${counted(histograms.size - 1, "other histogram")} in ${path}.`,
    last.count < total &&
      `Took the highest bound, ${last.bound}${unit}, for ${counted(total - last.count, "observation")} above it. ` +
        "The real tail is longer.",
  ];
  return { percentiles: curveThrough(points), notices: notices.filter((notice) => notice !== false) };
}

function selectorOf(source: Source, select = ""): Series {
  const selector = parseSeries(select);
  if (selector?.rest === "") return { ...selector, name: selector.name.replace(SUFFIX, "") };
  throw source.error(`select is ${quote(select)}. Write a metric's name, perhaps with labels, as in name{op="get"}.`);
}

/** Those that match the selector, by name. Other metrics, comments and titles are passed over. */
async function histogramsIn(source: Source, selector: Series): Promise<Map<string, Histogram>> {
  const histograms = new Map<string, Histogram>();
  for await (const lines of readLines(source)) {
    for (const { text, line } of lines) {
      const refuse = (message: string): Error => errorAt(source.path, line, message);
      if (line > LINES_MAX) throw refuse(`the file is over the limit of ${counted(LINES_MAX, "line")}.`);
      if (!/^\W*[\w:]+_bucket\s*\{/.test(text) || /^\s*#/.test(text)) continue;
      const series = parseSeries(text);
      if (!series?.name) throw refuse(`${quote(text)} is not a bucket, such as name_bucket{le="0.5"} 12.`);
      const [name, le] = [series.name.replace(SUFFIX, ""), series.labels.get("le")];
      const hasLabels = [...selector.labels].every(([label, value]) => (series.labels.get(label) ?? "") === value);
      if (le === undefined || !hasLabels || (selector.name || name) !== name) continue;
      // A timestamp or an exemplar may follow the count.
      const [count = ""] = series.rest.split(/\s/);
      if (!AMOUNT.test(count) || !Number.isFinite(Number(count))) throw refuse(`${quote(count)} is not a count.`);
      series.labels.delete("le");
      const histogram: Histogram = histograms.get(name) ?? new Map();
      const labels = labelsText(series);
      const buckets = histogram.get(labels) ?? [];
      buckets.push({ bound: boundOf(le), count: Number(count), line });
      histograms.set(name, histogram.set(labels, buckets));
    }
  }
  return histograms;
}

/** NaN if it cannot be a latency. That is an error only in the histogram that is read. */
function boundOf(le: string): number {
  if (/^\+?inf(inity)?$/i.test(le)) return Number.POSITIVE_INFINITY;
  return AMOUNT.test(le) && Number(le) <= Number.MAX_SAFE_INTEGER ? Number(le) : Number.NaN;
}

function chooseMetric(names: readonly string[], source: Source, select: string | undefined): string {
  const times = names.filter((name) => unitInName(name) !== undefined);
  const candidates = times.length > 0 ? times : names;
  if (candidates.length === 1) return candidates[0] as string;
  if (candidates.length > 1) throw source.error(`it has the histograms ${listed(candidates)}. Choose one with select.`);
  if (select !== undefined) throw source.error(`no histogram matches ${quote(select)}. Correct or remove select.`);
  throw source.error('it has no histogram, with lines such as name_bucket{le="0.5"} 12. A summary cannot be used.');
}

function inOrder(buckets: readonly Bucket[], path: string): Bucket[] {
  const invalid = buckets.find(({ bound }) => Number.isNaN(bound));
  if (invalid !== undefined) throw errorAt(path, invalid.line, "le is not a latency. Write it like 0.005, or +Inf.");
  const sorted = buckets.toSorted((first, second) => first.bound - second.bound || first.line - second.line);
  for (const [index, { bound, count, line }] of sorted.entries()) {
    const before = sorted[index - 1];
    if (bound === before?.bound)
      throw errorAt(path, line, `the bucket is also on line ${before.line}. Keep one scrape.`);
    if (count < (before?.count ?? 0))
      throw errorAt(path, line, "the count is below that of a lower bucket. Each must include those below it.");
  }
  const { bound, line } = sorted.at(-1) as Bucket;
  if (Number.isFinite(bound)) throw errorAt(path, line, 'the histogram has no bucket le="+Inf". It is cut short.');
  return sorted;
}

function added(sum: readonly Bucket[], other: readonly Bucket[], path: string): Bucket[] {
  const odd = other.find(({ bound }, index) => bound !== sum[index]?.bound);
  if (odd !== undefined) throw errorAt(path, odd.line, "other labels have other buckets. Choose labels with select.");
  return sum.map((bucket, index) => ({ ...bucket, count: bucket.count + (other[index] as Bucket).count }));
}
