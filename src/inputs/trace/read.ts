import { InputError, printable } from "../../base/problems.js";
import { counted } from "../messages.js";
import { Source } from "../stream/source.js";
import type { Referrer } from "../text-file.js";
import { NS_PER_UNIT } from "../time-units.js";
import { TraceCounters } from "./counters.js";
import { openTrace } from "./open.js";
import type { TraceLimit, TraceOptions, TraceRecord, TraceRow, TraceSummary } from "./trace.js";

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

/** Checks and summarises a trace up to a limit, in constant memory. Throws an `InputError` at the first bad row. */
export async function scanTrace(
  path: string,
  options: TraceOptions,
  referrer: Referrer,
  limit: TraceLimit = {},
): Promise<TraceSummary> {
  const source = await Source.open(path, referrer);
  const { compression } = source;
  const reader = await openTrace(source, options);
  const { format } = reader;
  const counters = new TraceCounters(limit);
  const isWhole = await countInto(counters, reader.batches);
  const { rows, requests, kinds, sizedRequests, latestNs, tickNs } = counters;
  const readerNotices = reader.finish();
  if (requests === 0) throw source.error("the trace has no requests. Add a row.");

  const hasTimes = !Number.isNaN(latestNs);
  const hasSizes = sizedRequests > 0;
  const compressed = compression === "none" ? "" : ` (${compression})`;
  const lacks = [!hasSizes && "sizes", !hasTimes && "times"].filter(Boolean);
  const notices = [
    `Read ${path} as a trace in the ${format} format${compressed}: ${isWhole ? "" : "its first "}${counted(requests, "request")} from ` +
      `${counted(rows, "row")}${lacks.length > 0 ? `, with no ${lacks.join(" or ")}` : ""}.`,
    ...readerNotices,
    ...counters.notices(path, format === "oracle-general" ? "record" : "line"),
  ];
  return {
    isWhole,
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

/** Returns whether every request in the file was counted. */
async function countInto(counters: TraceCounters, batches: AsyncIterable<TraceRecord[]>): Promise<boolean> {
  try {
    for await (const records of batches) {
      for (const record of records) {
        counters.add(record);
        if (counters.hasPassedLimit && counters.hasSeenTick) return false;
      }
    }
  } catch (error) {
    // A bad row after the last one that is replayed does no harm.
    if (error instanceof InputError && counters.isFull) return false;
    throw error;
  }
  return !counters.hasPassedLimit;
}
