import { toMs } from "../base/units.js";
import { readTrace } from "../inputs/trace/read.js";
import type { TraceRow } from "../inputs/trace/trace.js";
import { hashText, Random } from "../model/actor/random.js";
import { rateScheduleOf } from "../model/workload/client-load.js";
import { recordSizes } from "../model/workload/record-sizes.js";
import type { ReplayRow } from "../model/workload/replay.js";
import type { Found, Trace } from "../scenario/schema/trace.js";
import type { Plan } from "./plan.js";

/** Rows that share a timestamp are buffered to count them. Any beyond this limit start with the last one buffered. */
const SPREAD_ROWS_MAX = 1_000_000;
const SLICE_ROWS = 4096;

type Batches<Row> = AsyncIterable<readonly Row[]>;
type TimedRow = readonly [atMs: number, row: TraceRow];

/** Rows that share a coarse timestamp are spread evenly over one tick of the trace's clock. */
async function* byTimestamp(batches: Batches<TraceRow>, tickMs: number, speed: number): Batches<TimedRow> {
  let group: TraceRow[] = [];
  let timed: TimedRow[] = [];
  let lastMs = 0;
  const spreadGroup = (): void => {
    for (const [position, row] of group.entries()) {
      lastMs = Math.max(lastMs, (row.timeMs + (tickMs * position) / group.length) / speed);
      timed.push([lastMs, row]);
    }
    group = [];
  };
  for await (const rows of batches) {
    for (const row of rows) {
      if (group[0]?.timeMs !== row.timeMs || group.length === SPREAD_ROWS_MAX) spreadGroup();
      group.push(row);
    }
    yield* slicesOf(timed);
    timed = [];
  }
  spreadGroup();
  yield* slicesOf(timed);
}

/** A large group is passed on in slices, so that converting it does not block the thread for long. */
function* slicesOf(rows: readonly TimedRow[]): Generator<TimedRow[]> {
  for (let start = 0; start < rows.length; start += SLICE_ROWS) yield rows.slice(start, start + SLICE_ROWS);
}

/** An open loop gets Poisson arrivals with the planned number and span, as with no trace. A closed loop needs no times. */
async function* byLoad(batches: Batches<TraceRow>, { settings: { workload, seed } }: Plan): Batches<TimedRow> {
  const { arrivals } = workload;
  const random = new Random(seed, "trace arrivals");
  const rateSchedule = rateScheduleOf(workload);
  const requests = workload.requests as number;
  let remaining = requests;
  let steadyMs = 0;
  const nextMs = (): number => {
    if (arrivals.kind === "closed") return 0;
    steadyMs += (requests / arrivals.ratePerMs - steadyMs) * -Math.expm1(-random.exponential() / remaining--);
    return rateSchedule.toScenarioMs(steadyMs);
  };
  for await (const rows of batches) yield rows.map((row) => [nextMs(), row]);
}

async function* take(batches: Batches<TraceRow>, count: number): Batches<TraceRow> {
  let remaining = count;
  for await (const rows of batches) {
    yield rows.slice(0, remaining);
    remaining -= rows.length;
    if (remaining <= 0) return;
  }
}

/**
 * A trace's requests with their start times and sizes, in batches that are never empty. A row with no size takes one
 * from the scenario's `values`. So does one of size 0, unless it is a read in a format where that means a miss.
 */
export async function* rowBatchesOf(plan: Plan): AsyncGenerator<ReplayRow[]> {
  const { workload, seed } = plan.settings;
  const trace = plan.scenario.workload.trace as Trace & { file: string; found: Found };
  const batches = take(readTrace(trace.file, trace, { where: trace.file }), workload.requests as number);
  const timed =
    trace.speed === undefined
      ? byLoad(batches, plan)
      : byTimestamp(batches, toMs(trace.found.tick as string), trace.speed);
  const sizeOf = recordSizes(workload.values, seed);
  const { format, meanSize } = trace.found;
  const marksMisses = (format === "twitter" || format === "meta") && meanSize !== undefined;
  // The end time comes from a division, so rounding may put it just before the last row.
  const lastMs = (workload.endMs ?? Number.POSITIVE_INFINITY) * (1 + 1e-12);
  for await (const rows of timed) {
    const due = rows.filter(([atMs]) => atMs <= lastMs);
    if (due.length > 0) {
      yield due.map(([atMs, { kind, key, sizeBytes }]) => [
        atMs,
        kind === "write" ? "update" : kind,
        key,
        sizeBytes || (kind === "read" && marksMisses ? 0 : Math.max(1, sizeOf(hashText(0, key) >>> 0))),
      ]);
    }
    if (due.length < rows.length) return;
  }
}
