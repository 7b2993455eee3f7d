import { resolve } from "node:path";
import { isContainer, type Path, valueAt } from "../base/json-path.js";
import { InputError } from "../base/problems.js";
import { readLatencyFile } from "../inputs/latency-file.js";
import { readRoundTrips } from "../inputs/round-trips.js";
import type { Draft } from "./draft.js";
import { latencyFileSchema } from "./schema/distribution.js";
import { explain } from "./validate.js";

const LATENCY_FIELDS = ["network.delay", "servers.service", "servers.service.base", "servers.storage.disk.latency"].map(
  (field) => field.split("."),
);
const ROUND_TRIPS = ["network", "roundTrips"];
export const TRACE = ["workload", "trace"];

/** Makes the relative paths of data files absolute, while it is still known what they are relative to. */
export function anchorFiles({ data }: Draft, folder: string): void {
  for (const path of [ROUND_TRIPS, TRACE]) {
    const file = valueAt(data, path);
    if (typeof file === "string")
      (valueAt(data, path.slice(0, -1)) as Record<string, unknown>)[path[1] as string] = { file };
  }
  for (const path of [...LATENCY_FIELDS, ROUND_TRIPS, TRACE]) {
    const field = valueAt(data, path);
    if (isContainer(field) && typeof field.file === "string") field.file = resolve(folder, field.file);
  }
}

/** Exact, since two percentiles may differ by very little. */
const inMs = (valueMs: number): string => `${Number(valueMs.toPrecision(12))}ms`;

function foldLatencies(draft: Draft, path: Path): string[] {
  const written = valueAt(draft.data, path);
  if (valueAt(written, ["file"]) === undefined) return [];
  const parsed = latencyFileSchema.safeParse(written);
  if (!parsed.success) {
    const findings = parsed.error.issues.flatMap((issue) => explain(issue, path, draft.data, []));
    throw new InputError(findings.map((finding) => draft.problem(finding.path, finding.message)));
  }
  const referrer = draft.problem([...path, "file"], "");
  const { percentiles, notices } = readLatencyFile(parsed.data.file, parsed.data, referrer);
  draft.set(path, { percentiles: percentiles.map(([percent, valueMs]) => [percent, inMs(valueMs)]) }, referrer.where);
  return notices;
}

function foldRoundTrips(draft: Draft): string[] {
  const file = valueAt(draft.data, [...ROUND_TRIPS, "file"]);
  if (typeof file !== "string") return [];
  const referrer = draft.problem(ROUND_TRIPS, "");
  const { roundTripMs, notices } = readRoundTrips(file, referrer);
  const mapped = <From, To>(record: Record<string, From>, map: (value: From) => To): Record<string, To> =>
    Object.fromEntries(Object.entries(record).map(([name, value]) => [name, map(value)]));
  draft.set(
    ROUND_TRIPS,
    mapped(roundTripMs, (row) => mapped(row, inMs)),
    referrer.where,
  );
  return notices;
}

/**
 * Each reads one file of measurements into the scenario, which then runs again without it, and returns notices.
 * One that throws an `InputError` leaves its field to be removed.
 */
export function foldersOf(draft: Draft): Array<{ path: Path; fold: () => string[] }> {
  return [
    ...LATENCY_FIELDS.map((path) => ({ path, fold: () => foldLatencies(draft, path) })),
    { path: ROUND_TRIPS, fold: () => foldRoundTrips(draft) },
  ];
}
