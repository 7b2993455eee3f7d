import type { tailrace as wire } from "#wire";
import { type CompletedRequest, NO_SERVER } from "../model/actor/metrics.js";
import { BUCKET_COUNT, bucketOf } from "./buckets.js";
import { toThreeDigits } from "./merged-histogram.js";
import type { Breakdown, Tail } from "./result-schema.js";
import { SumTable } from "./sum-table.js";

export const LATENCY_PARTS = [
  "backlog",
  "network",
  "queue",
  "service",
  "retries",
  "unanswered",
  "disk",
  "replication",
  "stall",
  "tier",
  "fill",
  "unrouted",
] as const;
export type LatencyPart = (typeof LATENCY_PARTS)[number];
export const TAIL_SHARE = 0.01;

/**
 * Latencies are grouped into 32 bands for each doubling. A row of the table covers one server's requests in one band,
 * and holds their count and then the sum of each latency part.
 */
const BAND_SHIFT = 5;
const BAND_COUNT = BUCKET_COUNT >> BAND_SHIFT;
const ROW_WIDTH = 1 + LATENCY_PARTS.length;

export function partsOf(request: CompletedRequest): number[] {
  const { networkMs, queueMs, serviceMs, retriesMs, unansweredMs, diskMs, replicationMs, unroutedMs } = request;
  const backlogMs = request.backlogMs - unroutedMs;
  const later = [request.stallMs, request.tierMs, request.fillWaitMs, unroutedMs];
  return [backlogMs, networkMs, queueMs, serviceMs, retriesMs, unansweredMs, diskMs, replicationMs, ...later];
}

/** Sums the parts of one host's latencies. It keeps bands apart, since the slowest 1% is known only at the end. */
export class TailRecorder {
  private readonly table = new SumTable(ROW_WIDTH);
  private readonly seenByBand = new Float64Array(BAND_COUNT);
  /** Requests below this band cannot be in the tail, because enough slower ones were seen. They all share band 0. */
  private floorBand = 0;
  private seenAboveFloor = 0;

  constructor(private readonly tailRequestsMax: number) {}

  record(request: CompletedRequest, latencyMs: number): void {
    const band = bucketOf(latencyMs) >> BAND_SHIFT;
    const row = this.table.rowOf((request.server - NO_SERVER) * BAND_COUNT + (band < this.floorBand ? 0 : band));
    const { values } = this.table;
    (values[row] as number)++;
    (values[row + 1] as number) += request.backlogMs - request.unroutedMs;
    (values[row + 2] as number) += request.networkMs;
    (values[row + 3] as number) += request.queueMs;
    (values[row + 4] as number) += request.serviceMs;
    (values[row + 5] as number) += request.retriesMs;
    (values[row + 6] as number) += request.unansweredMs;
    (values[row + 7] as number) += request.diskMs;
    (values[row + 8] as number) += request.replicationMs;
    (values[row + 9] as number) += request.stallMs;
    (values[row + 10] as number) += request.tierMs;
    (values[row + 11] as number) += request.fillWaitMs;
    (values[row + 12] as number) += request.unroutedMs;
    if (band <= this.floorBand) return;
    (this.seenByBand[band] as number)++;
    this.seenAboveFloor++;
    while (this.seenAboveFloor > this.tailRequestsMax)
      this.seenAboveFloor -= this.seenByBand[++this.floorBand] as number;
  }

  take(): wire.Sums.$Properties {
    return this.table.take();
  }
}

export class MergedTail {
  private readonly table = new SumTable(ROW_WIDTH);

  add(sums: wire.Sums): void {
    this.table.merge(sums);
  }

  /** The band that contains p99 contributes to the slowest 1% in proportion. Null if no latency was recorded. */
  figures(nameOf: (server: number) => string): Tail | null {
    const rows = this.table.entries();
    if (rows.length === 0) return null;
    const totals = new SumTable(ROW_WIDTH);
    const byServer = new SumTable(ROW_WIDTH);
    const countByBand = new Float64Array(BAND_COUNT);
    for (const { key, sums } of rows) (countByBand[key % BAND_COUNT] as number) += sums[0] as number;
    const shareByBand = new Float64Array(BAND_COUNT);
    let wanted = Math.max(1, Math.round(TAIL_SHARE * countByBand.reduce((sum, count) => sum + count)));
    for (let band = BAND_COUNT - 1; wanted > 0; wanted -= countByBand[band--] as number) {
      shareByBand[band] = Math.min(1, wanted / (countByBand[band] as number));
    }

    for (const { key, sums } of rows) {
      totals.add(0, sums);
      const share = shareByBand[key % BAND_COUNT] as number;
      if (share === 0) continue;
      const slowest = sums.map((sum) => sum * share);
      totals.add(1, slowest);
      byServer.add(Math.floor(key / BAND_COUNT), slowest);
    }
    const [all, slowest] = totals.entries().map(({ sums }) => breakdownOf(sums)) as [Breakdown, Breakdown];
    const servers = byServer
      .entries()
      .map(({ key, sums }) => ({ name: key === 0 ? null : nameOf(key + NO_SERVER), ...breakdownOf(sums) }))
      .sort((first, second) => second.requests * second.meanMs - first.requests * first.meanMs);
    return { all, slowest, servers };
  }
}

function breakdownOf([requests = 0, ...sumsMs]: readonly number[]): Breakdown {
  // Rounded to the nanosecond to remove floating-point noise. Adding 0 turns -0 into 0.
  const meanOf = (sumMs: number): number => toThreeDigits(Math.round((sumMs / requests) * 1e6) / 1e6) + 0;
  const parts = LATENCY_PARTS.map((part, index) => [part, meanOf(sumsMs[index] as number)]);
  return {
    requests: Number(requests.toFixed(2)),
    meanMs: meanOf(sumsMs.reduce((total, sumMs) => total + sumMs)),
    partsMs: Object.fromEntries(parts),
  };
}
