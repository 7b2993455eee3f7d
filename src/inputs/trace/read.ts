import { printable } from "../../base/problems.js";
import { formatDuration } from "../../base/units.js";
import { counted } from "../messages.js";
import { Source } from "../stream/source.js";
import type { Referrer } from "../text-file.js";
import { NS_PER_UNIT } from "../time-units.js";
import { openTrace } from "./open.js";
import type { TraceOptions, TraceRecord, TraceRow, TraceSummary } from "./trace.js";

/** Bounds a batch, since one record may stand for a million requests. */
const BATCH_ROWS_MAX = 4096;

/**
 * Streams a trace's requests in batches. The file is opened by the first `next()`, and closed at the end or by
 * `return()`. Some errors, such as a wrong checksum, show only at the end, so `scanTrace` looks for them before a run.
 */
export async function* readTrace(path: string, options: TraceOptions, referrer: Referrer): AsyncGenerator<TraceRow[]> {
  const { batches } = await openTrace(await Source.open(path, referrer), options);
  const rows: TraceRow[] = [];
  let latestNs = 0;
  for await (const records of batches) {
    for (const { timeNs, key, sizeBytes, kind, count } of records) {
      latestNs = Math.max(latestNs, timeNs);
      const row = { timeMs: latestNs / NS_PER_UNIT.ms, key, sizeBytes, kind };
      for (let repeat = 0; repeat < count; repeat++) if (rows.push(row) === BATCH_ROWS_MAX) yield rows.splice(0);
    }
    yield rows.splice(0);
  }
}

/** Checks and summarises a whole trace in constant memory. Throws an `InputError` at the first bad row. */
export async function scanTrace(path: string, options: TraceOptions, referrer: Referrer): Promise<TraceSummary> {
  const source = await Source.open(path, referrer);
  const { compression } = source;
  const reader = await openTrace(source, options);
  const { format } = reader;
  const counters = new TraceCounters();
  for await (const records of reader.batches) for (const record of records) counters.add(record);
  const { rows, requests, kinds, sizedRequests, latestNs, tickNs } = counters;
  if (requests === 0) throw source.error("the trace has no requests. Add a row.");

  const hasTimes = !Number.isNaN(latestNs);
  const hasSizes = sizedRequests > 0;
  const compressed = compression === "none" ? "" : ` (${compression})`;
  const lacks = [!hasSizes && "sizes", !hasTimes && "times"].filter(Boolean);
  const notices = [
    `Read ${path} as a trace in the ${format} format${compressed}: ${counted(requests, "request")} from ` +
      `${counted(rows, "row")}${lacks.length > 0 ? `, with no ${lacks.join(" or ")}` : ""}.`,
    ...reader.notices(),
    ...counters.notices(path, format === "oracle-general" ? "record" : "line"),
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
    meanSizeBytes: counters.totalBytes / sizedRequests,
    notices: notices.map(printable),
  };
}

class TraceCounters {
  readonly kinds = { read: 0, write: 0, delete: 0 };
  rows = 0;
  requests = 0;
  sizedRequests = 0;
  totalBytes = 0;
  latestNs = 0;
  tickNs = Number.POSITIVE_INFINITY;
  private previousNs = 0;
  private zeroCountRows = 0;
  private readonly outOfOrder = { rows: 0, firstPlace: 0, worstNs: 0 };

  add({ place, timeNs, sizeBytes, kind, count }: TraceRecord): void {
    this.rows++;
    this.requests += count;
    this.kinds[kind] += count;
    if (count === 0) this.zeroCountRows++;
    if (!Number.isNaN(sizeBytes)) {
      this.sizedRequests += count;
      this.totalBytes += count * sizeBytes;
    }
    const stepNs = Math.abs(timeNs - this.previousNs);
    if (stepNs > 0 && stepNs < this.tickNs) this.tickNs = stepNs;
    if (timeNs < this.latestNs) {
      if (this.outOfOrder.rows++ === 0) this.outOfOrder.firstPlace = place;
      this.outOfOrder.worstNs = Math.max(this.outOfOrder.worstNs, this.latestNs - timeNs);
    }
    this.previousNs = timeNs;
    this.latestNs = Math.max(this.latestNs, timeNs);
  }

  notices(path: string, placeNoun: string): string[] {
    const { outOfOrder, zeroCountRows, sizedRequests, requests } = this;
    const notices = [
      outOfOrder.rows > 0 &&
        `${path} has ${counted(outOfOrder.rows, "row")} out of order, first at ${placeNoun} ${outOfOrder.firstPlace}, and by ` +
          `up to ${formatDuration(outOfOrder.worstNs / NS_PER_UNIT.ms)}. Each takes the latest time before it.`,
      zeroCountRows > 0 &&
        `${path} has ${counted(zeroCountRows, "row")} with an op_count of 0, and so with no request.`,
      sizedRequests > 0 &&
        sizedRequests < requests &&
        `${path} gives no size for ${counted(requests - sizedRequests, "request")}.`,
    ];
    return notices.filter((notice) => notice !== false);
  }
}
