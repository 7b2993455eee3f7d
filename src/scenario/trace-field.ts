import { statSync } from "node:fs";
import { InputError } from "../base/problems.js";
import type { Referrer } from "../inputs/text-file.js";
import { digestOfTrace } from "../inputs/trace/digest.js";
import { readTrace, scanTrace } from "../inputs/trace/read.js";
import type { TraceOptions, TraceSummary } from "../inputs/trace/trace.js";
import type { ScenarioDocument } from "./document.js";
import { TRACE } from "./file-fields.js";
import type { ParsedScenario, Scenario } from "./schema/scenario.js";
import type { Found, Trace } from "./schema/trace.js";

/** A grid loads one scenario many times, and each scan would read the whole file. */
let lastScan: { identity: string; summary: Promise<TraceSummary> } | undefined;

function scanOnce(file: string, trace: Trace, referrer: Referrer): Promise<TraceSummary> {
  const { speed: _speed, found: _found, ...options } = trace;
  const stats = statSync(file, { throwIfNoEntry: false });
  const identity = JSON.stringify([options, stats?.size, stats?.ctimeMs, stats?.ino]);
  if (lastScan?.identity !== identity) lastScan = { identity, summary: scanTrace(file, options, referrer) };
  return lastScan.summary.catch((error: unknown) => {
    // The error names this caller's field, and the file may be readable next time.
    lastScan = undefined;
    throw error;
  });
}

async function timeOfRequest(count: number, file: string, options: TraceOptions, referrer: Referrer): Promise<number> {
  let remaining = count;
  for await (const rows of readTrace(file, options, referrer)) {
    const row = rows[remaining - 1];
    if (row !== undefined) return row.timeMs;
    remaining -= rows.length;
  }
  return 0;
}

/**
 * Scans a scenario's trace, and sets the scenario's length and pace from it. A trace given by a flag overrides the length
 * in the scenario file. Any other `requests` or `duration` caps the replay. Throws an `InputError`.
 */
export async function withTrace(
  parsed: ParsedScenario,
  document: ScenarioDocument,
): Promise<{ parsed: ParsedScenario; notices: string[] }> {
  const { trace, ...workload } = parsed.workload;
  if (trace === undefined) return { parsed, notices: [] };
  const refuse = (path: string[], message: string): never => {
    throw new InputError([document.problem(path, message)]);
  };
  const { file = refuse(TRACE, "names no file. Add file, or give one with --trace.") } = trace;
  const referrer = document.problem([...TRACE, "file"], "");
  const summary = await scanOnce(file, trace, referrer);
  const digest = (await digestOfTrace(file)) as string;
  if ((trace.found?.digest ?? digest) !== digest && !document.isOverridden("workload.trace.file")) {
    refuse(
      [...TRACE, "found"],
      `${file} has changed since this scenario was saved. To replay it as it is now, delete found.`,
    );
  }
  const { duration, requests: _requests, timeLimit, ...rest } = parsed;
  const isCap = (field: string): boolean =>
    document.isOverridden(field) || !document.isOverridden("workload.trace.file");
  const requests = Math.min(summary.requests, (isCap("requests") && parsed.requests) || summary.requests);
  const limit = (isCap("duration") && duration !== "forever" && duration) || (isCap("timeLimit") && timeLimit);

  const { load, rate, threads, throttle: _throttle, ...unpaced } = workload;
  const isPaced = [load, rate, threads].some((field) => field !== undefined);
  const speed = trace.speed ?? (isPaced || summary.tickMs === null ? undefined : 1);
  if (speed !== undefined && summary.tickMs === null) {
    refuse([...TRACE, "speed"], "the trace has no times that differ. Use workload.rate or workload.threads.");
  }
  const isCut = speed !== undefined && requests < summary.requests;
  const spanMs =
    (isCut ? await timeOfRequest(requests, file, trace, referrer) : summary.spanMs) + (summary.tickMs ?? 0);
  const found: Found = {
    reads: summary.kinds.read,
    writes: summary.kinds.write,
    deletes: summary.kinds.delete,
    span: `${spanMs}ms`,
    ...(summary.tickMs !== null && { tick: `${summary.tickMs}ms` }),
    ...(summary.meanSizeBytes > 0 && { meanSize: `${Math.round(summary.meanSizeBytes)}B` }),
    format: summary.format,
    digest,
  };
  const mix = { read: found.reads, update: found.writes, delete: found.deletes };
  const replay = { ...trace, ...(speed && { speed }), found };
  const own = { ...(speed === undefined ? workload : unpaced), mix, trace: replay };
  const notices = [
    ...summary.notices,
    !summary.hasSizes && "Its values take their sizes from workload.values.",
    speed === undefined &&
      summary.tickMs !== null &&
      "It is replayed at the scenario's load. For its own timestamps, set workload.trace.speed=1.",
    requests < summary.requests && `Only its first ${requests} requests are replayed.`,
    limit && `The replay ends at ${limit} if the trace has not.`,
  ];
  return {
    parsed: { ...rest, requests, ...(limit && { timeLimit: limit }), workload: own },
    notices: notices.filter((notice) => typeof notice === "string"),
  };
}

/** Throws an `InputError` if a scenario's trace has changed since the scenario was resolved. */
export async function checkTraceUnchanged({ workload: { trace } }: Scenario): Promise<void> {
  if (trace?.found?.digest === undefined) return;
  const digest = await digestOfTrace(trace.file as string);
  if (digest === trace.found.digest) return;
  const what = digest === undefined ? "is gone" : "has changed since these runs were planned";
  const message = `${what}, and runs of two traces do not mix. Put it back, or start in a new folder.`;
  throw new InputError([{ where: trace.file as string, message }]);
}
