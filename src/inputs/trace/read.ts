import { printable } from "../../base/problems.js";
import { formatDuration } from "../../base/units.js";
import { Source } from "../stream/source.js";
import type { Referrer } from "../text-file.js";
import { NS_PER_UNIT } from "../time-units.js";
import { counted } from "../wording.js";
import { openTrace } from "./open.js";
import type { TraceOptions, TraceRecord, TraceRow, TraceSurvey } from "./trace.js";

export type { Column, TraceColumns, TraceFormat, TraceKind, TraceOptions, TraceRow, TraceSurvey } from "./trace.js";
export { TRACE_FORMATS } from "./trace.js";

/**
 * Streams a trace's requests. The file is opened by the first `next()`, and closed at the end or by `return()`.
 * Some faults, such as a wrong checksum, show only at the end: `surveyTrace` finds them before a run starts.
 */
export function* readTrace(path: string, options: TraceOptions, referrer: Referrer): Generator<TraceRow> {
  let latestNs = 0;
  for (const { timeNs, key, sizeBytes, kind, count } of openTrace(new Source(path, referrer), options).records) {
    latestNs = Math.max(latestNs, timeNs);
    const timeMs = latestNs / NS_PER_UNIT.ms;
    for (let repeat = 0; repeat < count; repeat++) yield { timeMs, key, sizeBytes, kind };
  }
}

/** Reads a whole trace in constant memory. Throws an `InputError` at its first fault. */
export function surveyTrace(path: string, options: TraceOptions, referrer: Referrer): TraceSurvey {
  const source = new Source(path, referrer);
  const { compression } = source;
  const reading = openTrace(source, options);
  const { format } = reading;
  const tally = new Tally();
  for (const record of reading.records) tally.add(record);
  const { rows, requests, kinds, sizedRequests, latestNs, tickNs } = tally;
  if (requests === 0) throw source.refusal("the trace has no requests. Add a row.");

  const hasTimes = !Number.isNaN(latestNs);
  const hasSizes = sizedRequests > 0;
  const packing = compression === "none" ? "" : ` (${compression})`;
  const lacks = [!hasSizes && "sizes", !hasTimes && "times"].filter(Boolean);
  const notices = [
    `Read ${path} as a trace in the ${format} format${packing}: ${counted(requests, "request")} from ` +
      `${counted(rows, "row")}${lacks.length > 0 ? `, with no ${lacks.join(" or ")}` : ""}.`,
    ...reading.notices(),
    ...tally.notices(path, format === "oracle-general" ? "record" : "line"),
  ];
  return {
    format,
    compression,
    rows,
    requests,
    kinds,
    hasTimes,
    hasSizes,
    spanMs: hasTimes ? latestNs / NS_PER_UNIT.ms : 0,
    tickMs: Number.isFinite(tickNs) ? tickNs / NS_PER_UNIT.ms : null,
    meanSizeBytes: tally.totalBytes / sizedRequests,
    notices: notices.map(printable),
  };
}

class Tally {
  readonly kinds = { read: 0, write: 0, delete: 0 };
  rows = 0;
  requests = 0;
  sizedRequests = 0;
  totalBytes = 0;
  latestNs = 0;
  tickNs = Number.POSITIVE_INFINITY;
  private previousNs = 0;
  private idleRows = 0;
  private readonly disorder = { rows: 0, firstPlace: 0, worstNs: 0 };

  add({ place, timeNs, sizeBytes, kind, count }: TraceRecord): void {
    this.rows++;
    this.requests += count;
    this.kinds[kind] += count;
    if (count === 0) this.idleRows++;
    if (!Number.isNaN(sizeBytes)) {
      this.sizedRequests += count;
      this.totalBytes += count * sizeBytes;
    }
    const stepNs = Math.abs(timeNs - this.previousNs);
    if (stepNs > 0 && stepNs < this.tickNs) this.tickNs = stepNs;
    if (timeNs < this.latestNs) {
      if (this.disorder.rows++ === 0) this.disorder.firstPlace = place;
      this.disorder.worstNs = Math.max(this.disorder.worstNs, this.latestNs - timeNs);
    }
    this.previousNs = timeNs;
    this.latestNs = Math.max(this.latestNs, timeNs);
  }

  notices(path: string, placeNoun: string): string[] {
    const { disorder, idleRows, sizedRequests, requests } = this;
    const notices = [
      disorder.rows > 0 &&
        `${path} has ${counted(disorder.rows, "row")} out of order, first at ${placeNoun} ${disorder.firstPlace}, and by ` +
          `up to ${formatDuration(disorder.worstNs / NS_PER_UNIT.ms)}. Each takes the latest time before it.`,
      idleRows > 0 && `${path} has ${counted(idleRows, "row")} with an op_count of 0, and so with no request.`,
      sizedRequests > 0 &&
        sizedRequests < requests &&
        `${path} gives no size for ${counted(requests - sizedRequests, "request")}.`,
    ];
    return notices.filter((notice) => notice !== false);
  }
}
