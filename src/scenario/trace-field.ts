import { statSync } from "node:fs";
import { InputError } from "../base/problems.js";
import type { Referrer } from "../inputs/text-file.js";
import { readTrace, surveyTrace, type TraceOptions, type TraceSurvey } from "../inputs/trace/read.js";
import type { ScenarioDocument } from "./document.js";
import { TRACE } from "./file-fields.js";
import type { ParsedScenario } from "./schema/scenario.js";
import type { Found, Trace } from "./schema/trace.js";

/** A grid loads one scenario many times, and a survey reads the whole file. */
let lastSurvey: { identity: string; survey: TraceSurvey } | undefined;

function surveyOnce(
  file: string,
  { speed: _speed, found: _found, ...options }: Trace,
  referrer: Referrer,
): TraceSurvey {
  const stats = statSync(file, { throwIfNoEntry: false });
  const identity = JSON.stringify([options, stats?.size, stats?.mtimeMs, stats?.ino]);
  if (lastSurvey?.identity !== identity) lastSurvey = { identity, survey: surveyTrace(file, options, referrer) };
  return lastSurvey.survey;
}

function timeOfRequest(count: number, file: string, options: TraceOptions, referrer: Referrer): number {
  let seen = 0;
  for (const { timeMs } of readTrace(file, options, referrer)) if (++seen === count) return timeMs;
  return 0;
}

/**
 * Reads a scenario's trace, and gives the scenario its length and pace. A trace from a flag replaces the length that
 * the file has. Any other length is a cap. Throws an `InputError`.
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
  const survey = surveyOnce(file, trace, referrer);
  const { duration, requests: _requests, timeLimit, ...rest } = parsed;
  const isCap = (field: string): boolean =>
    document.isOverridden(field) || !document.isOverridden("workload.trace.file");
  const requests = Math.min(survey.requests, (isCap("requests") && parsed.requests) || survey.requests);
  const limit = (isCap("duration") && duration !== "forever" && duration) || (isCap("timeLimit") && timeLimit);

  const { load, rate, threads, throttle: _throttle, ...unpaced } = workload;
  const isPaced = [load, rate, threads].some((field) => field !== undefined);
  const speed = trace.speed ?? (isPaced || survey.tickMs === null ? undefined : 1);
  if (speed !== undefined && survey.tickMs === null) {
    refuse([...TRACE, "speed"], "the trace has no times that differ. Use workload.rate or workload.threads.");
  }
  const isCut = speed !== undefined && requests < survey.requests;
  const spanMs = (isCut ? timeOfRequest(requests, file, trace, referrer) : survey.spanMs) + (survey.tickMs ?? 0);
  const found: Found = {
    reads: survey.kinds.read,
    writes: survey.kinds.write,
    deletes: survey.kinds.delete,
    span: `${spanMs}ms`,
    ...(survey.tickMs !== null && { tick: `${survey.tickMs}ms` }),
    ...(survey.meanSizeBytes > 0 && { meanSize: `${Math.round(survey.meanSizeBytes)}B` }),
  };
  const mix = { read: found.reads, update: found.writes, delete: found.deletes };
  const own = {
    ...(speed === undefined ? workload : unpaced),
    mix,
    trace: { ...trace, ...(speed && { speed }), found },
  };
  const notices = [
    ...survey.notices,
    !survey.hasSizes && "Its values take their sizes from workload.values.",
    speed === undefined &&
      survey.tickMs !== null &&
      "It is replayed at the scenario's load. For its own timestamps, set workload.trace.speed=1.",
    requests < survey.requests && `Only its first ${requests} requests are replayed.`,
    limit && `The replay ends at ${limit} if the trace has not.`,
  ];
  return {
    parsed: { ...rest, requests, ...(limit && { timeLimit: limit }), workload: own },
    notices: notices.filter((notice) => typeof notice === "string"),
  };
}
