import { toMs } from "../base/units.js";
import { readTrace, type TraceRow } from "../inputs/trace/read.js";
import { hashText, Random } from "../model/actor/random.js";
import { rateScheduleOf } from "../model/workload/client-load.js";
import { recordSizes } from "../model/workload/record-sizes.js";
import type { ReplayRow } from "../model/workload/replay.js";
import type { Found, Trace } from "../scenario/schema/trace.js";
import type { Plan } from "./plan.js";

/** Rows that share a timestamp are held to be counted. Past this many, the rest start with the last. */
const SPREAD_ROWS_MAX = 1_000_000;

type Timed = readonly [atMs: number, row: TraceRow];

/** Rows that share a coarse timestamp are spread evenly over its tick. */
function* byTimestamp(rows: Iterable<TraceRow>, tickMs: number, speed: number): Generator<Timed> {
  let together: TraceRow[] = [];
  let lastMs = 0;
  function* release(): Generator<Timed> {
    for (const [position, row] of together.entries()) {
      lastMs = Math.max(lastMs, (row.timeMs + (tickMs * position) / together.length) / speed);
      yield [lastMs, row];
    }
    together = [];
  }
  for (const row of rows) {
    if (together[0]?.timeMs !== row.timeMs || together.length === SPREAD_ROWS_MAX) yield* release();
    together.push(row);
  }
  yield* release();
}

/** Poisson arrivals, given their number and their span, as in an open loop with no trace. */
function* atRate(rows: Iterable<TraceRow>, { settings }: Plan, ratePerMs: number): Generator<Timed> {
  const random = new Random(settings.seed, "trace arrivals");
  const rateSchedule = rateScheduleOf(settings.workload);
  let remaining = settings.workload.requests as number;
  const spanMs = remaining / ratePerMs;
  let steadyMs = 0;
  for (const row of rows) {
    steadyMs += (spanMs - steadyMs) * -Math.expm1(-random.exponential() / remaining--);
    yield [rateSchedule.toScenarioMs(steadyMs), row];
  }
}

function* untimed(rows: Iterable<TraceRow>): Generator<Timed> {
  for (const row of rows) yield [0, row];
}

function* firstOf(rows: Iterable<TraceRow>, count: number): Generator<TraceRow> {
  let left = count;
  for (const row of rows) {
    yield row;
    if (--left === 0) return;
  }
}

/** A trace's requests, each with its time and its size. A row with no size, or one of 0, takes the scenario's. */
function* rowsOf(plan: Plan): Generator<ReplayRow> {
  const { workload, seed } = plan.settings;
  const { arrivals, requests, endMs } = workload;
  const trace = plan.scenario.workload.trace as Trace & { file: string; found: Found };
  const rows = firstOf(readTrace(trace.file, trace, { where: trace.file }), requests as number);
  const sizeOf = recordSizes(workload.values, seed);
  let timed = arrivals.kind === "closed" ? untimed(rows) : atRate(rows, plan, arrivals.ratePerMs);
  if (trace.speed !== undefined) timed = byTimestamp(rows, toMs(trace.found.tick as string), trace.speed);
  // The end is worked out by division, which may leave it a hair before the last row.
  const lastMs = (endMs ?? Number.POSITIVE_INFINITY) * (1 + 1e-12);
  for (const [atMs, { kind, key, sizeBytes }] of timed) {
    if (atMs > lastMs) return;
    yield [atMs, kind === "write" ? "update" : kind, key, sizeBytes || Math.max(1, sizeOf(hashText(0, key) >>> 0))];
  }
}

export async function* rowBatchesOf(plan: Plan): AsyncGenerator<ReplayRow[]> {
  const batch: ReplayRow[] = [];
  for (const row of rowsOf(plan)) if (batch.push(row) === 1024) yield batch.splice(0);
  if (batch.length > 0) yield batch;
}
