import type { CounterName } from "../model/actor/metrics.js";
import type { ClusterSettings } from "../model/cluster/settings.js";
import type { ServerSeries } from "./result-schema.js";

const COLUMNS = { min: 8, max: 240 };
const CELLS_MAX = 24_000;
const TRACKED = [
  "runningMs",
  "waitingMs",
  "cacheHits",
  "cacheMisses",
  "cacheByteMs",
  "diskBusyMs",
  "hintBytes",
] as const;
type Tracked = (typeof TRACKED)[number];

/** Each server's activity over time. When the columns are full they merge in pairs, so memory stays fixed. */
export class ServerTimeline {
  private readonly columnCount: number;
  private readonly sums: Record<Tracked, Float64Array[]>;
  private intervalsPerColumn = 1;

  constructor(
    private readonly settings: Pick<ClusterSettings, "servers">,
    private readonly sampleMs: number,
  ) {
    const { count } = settings.servers;
    this.columnCount = 2 * Math.floor(Math.max(COLUMNS.min, Math.min(COLUMNS.max, CELLS_MAX / count)) / 2);
    const rows = (): Float64Array[] => Array.from({ length: count }, () => new Float64Array(this.columnCount));
    this.sums = Object.fromEntries(TRACKED.map((counter) => [counter, rows()])) as typeof this.sums;
  }

  add(actor: number, interval: number, deltaOf: (counter: CounterName) => number): void {
    if (actor >= this.settings.servers.count) return;
    for (const counter of TRACKED) {
      const delta = deltaOf(counter);
      if (delta === 0) continue;
      this.makeRoomFor(interval);
      ((this.sums[counter][actor] as Float64Array)[Math.floor(interval / this.intervalsPerColumn)] as number) += delta;
    }
  }

  /** Returns the series for the first `intervalCount` intervals. The last may have been cut short at `endMs`. */
  series(intervalCount: number, endMs: number): ServerSeries {
    this.makeRoomFor(intervalCount - 1);
    const { slots, storage } = this.settings.servers;
    const everyMs = Number((this.sampleMs * this.intervalsPerColumn).toPrecision(12));
    const columns = Math.min(Math.ceil(intervalCount / this.intervalsPerColumn), Math.ceil(endMs / everyMs));
    const means = (counter: Tracked, per: number | undefined): number[][] =>
      (per === undefined ? [] : this.sums[counter]).map((row) =>
        Array.from(row.subarray(0, columns), (sum, column) =>
          Number((sum / Math.min(everyMs, endMs - column * everyMs) / (per as number)).toFixed(3)),
        ),
      );
    const missRate = (storage === null ? [] : this.sums.cacheMisses).map((row, server) =>
      Array.from(row.subarray(0, columns), (misses, column) =>
        missRateOf(this.sums.cacheHits[server]?.[column] ?? 0, misses),
      ),
    );
    const hasHints = this.sums.hintBytes.some((row) => row.some(Boolean));
    return {
      everyMs,
      load: means("runningMs", slots),
      waiting: means("waitingMs", 1),
      missRate,
      cacheFill: means("cacheByteMs", storage === null ? undefined : Math.max(1, storage.cache.bytes)),
      diskUse: means("diskBusyMs", storage?.disk.lanes),
      hintBytesPerSecond: means("hintBytes", hasHints ? 1 / 1000 : undefined),
    };
  }

  private makeRoomFor(interval: number): void {
    for (; interval >= this.columnCount * this.intervalsPerColumn; this.intervalsPerColumn *= 2) {
      for (const row of Object.values(this.sums).flat()) {
        row.set(row.map((_, column) => (row[2 * column] ?? 0) + (row[2 * column + 1] ?? 0)));
      }
    }
  }
}

export function missRateOf(hits: number, misses: number): number | null {
  return hits + misses === 0 ? null : Number((misses / (hits + misses)).toFixed(4));
}
