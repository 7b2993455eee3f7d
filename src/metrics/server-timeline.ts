const COLUMNS = { min: 8, max: 240 };
const CELLS_MAX = 24_000;

/** For each server, by number, the mean in each column of time. */
export interface ServerSeries {
  readonly everyMs: number;
  /** The share of its slots that were in use. */
  readonly load: number[][];
  readonly waiting: number[][];
}

/** Each server's load and queue over time. Columns merge in pairs as the run goes on, so it never grows. */
export class ServerTimeline {
  private readonly columnCount: number;
  private readonly runningMs: Float64Array[];
  private readonly waitingMs: Float64Array[];
  private intervalsPerColumn = 1;

  constructor(
    serverCount: number,
    private readonly sampleMs: number,
  ) {
    this.columnCount = 2 * Math.floor(Math.max(COLUMNS.min, Math.min(COLUMNS.max, CELLS_MAX / serverCount)) / 2);
    const rows = (): Float64Array[] => Array.from({ length: serverCount }, () => new Float64Array(this.columnCount));
    this.runningMs = rows();
    this.waitingMs = rows();
  }

  add(server: number, interval: number, runningMs: number, waitingMs: number): void {
    if (runningMs === 0 && waitingMs === 0) return;
    this.makeRoomFor(interval);
    const column = Math.floor(interval / this.intervalsPerColumn);
    ((this.runningMs[server] as Float64Array)[column] as number) += runningMs;
    ((this.waitingMs[server] as Float64Array)[column] as number) += waitingMs;
  }

  /** Covers the timeline's first intervals, of which the last may have been cut short at `endMs`. */
  series(intervalCount: number, endMs: number, slots: number): ServerSeries {
    this.makeRoomFor(intervalCount - 1);
    const everyMs = Number((this.sampleMs * this.intervalsPerColumn).toPrecision(12));
    const columns = Math.min(Math.ceil(intervalCount / this.intervalsPerColumn), Math.ceil(endMs / everyMs));
    const means = (row: Float64Array, per: number): number[] =>
      Array.from(row.subarray(0, columns), (sumMs, column) =>
        Number((sumMs / Math.min(everyMs, endMs - column * everyMs) / per).toFixed(3)),
      );
    return {
      everyMs,
      load: this.runningMs.map((row) => means(row, slots)),
      waiting: this.waitingMs.map((row) => means(row, 1)),
    };
  }

  private makeRoomFor(interval: number): void {
    for (; interval >= this.columnCount * this.intervalsPerColumn; this.intervalsPerColumn *= 2) {
      for (const row of [...this.runningMs, ...this.waitingMs]) {
        row.set(row.map((_, column) => (row[2 * column] ?? 0) + (row[2 * column + 1] ?? 0)));
      }
    }
  }
}
