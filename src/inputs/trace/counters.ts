import { formatDuration } from "../../base/units.js";
import { counted } from "../messages.js";
import { NS_PER_UNIT } from "../time-units.js";
import type { TraceLimit, TraceRecord } from "./trace.js";

/**
 * A few rows do not show the tick of a trace's clock, and a busy trace has many rows in its first tick. A scan that stops
 * early therefore goes on to the first number of rows, or for a replay by timestamp towards the second, while no
 * two times have differed.
 */
const TICK_ROWS = { min: 10_000, max: 2_000_000 };

/** Counts the requests of a trace up to a limit. Records beyond it serve only to find the tick. */
export class TraceCounters {
  readonly kinds = { read: 0, write: 0, delete: 0 };
  rows = 0;
  requests = 0;
  sizedRequests = 0;
  totalBytes = 0;
  latestNs = 0;
  tickNs = Number.POSITIVE_INFINITY;
  /** Whether the limit has been reached, and whether a request beyond it has been seen. */
  isFull = false;
  hasPassedLimit = false;
  private seenRecords = 0;
  private previousNs = 0;
  private previousPlace = 0;
  private zeroCountRows = 0;
  private readonly outOfOrder = { rows: 0, firstPlace: 0, worstNs: 0 };
  private readonly requestsMax: number;
  private readonly timeNsMax: number;
  private readonly tickRowsMax: number;

  constructor({ requests, timeMs, isByTimestamp }: TraceLimit) {
    this.requestsMax = requests ?? Number.POSITIVE_INFINITY;
    this.timeNsMax = (timeMs ?? Number.POSITIVE_INFINITY) * NS_PER_UNIT.ms;
    this.tickRowsMax = isByTimestamp ? TICK_ROWS.max : TICK_ROWS.min;
  }

  get hasSeenTick(): boolean {
    if (Number.isNaN(this.latestNs)) return true;
    return this.seenRecords >= (Number.isFinite(this.tickNs) ? TICK_ROWS.min : this.tickRowsMax);
  }

  add(record: TraceRecord): void {
    const { timeNs, count } = record;
    const stepNs = Math.abs(timeNs - this.previousNs);
    if (stepNs > 0 && stepNs < this.tickNs) this.tickNs = stepNs;
    this.previousNs = timeNs;
    this.seenRecords++;
    const taken = this.isFull ? 0 : Math.min(count, this.requestsMax - this.requests);
    if (taken < count) this.hasPassedLimit = true;
    if (this.isFull) return;
    this.count(record, taken);
    this.isFull = this.requests === this.requestsMax || (taken > 0 && timeNs > this.timeNsMax);
  }

  private count({ place, timeNs, sizeBytes, kind }: TraceRecord, count: number): void {
    // A Redis command with several keys is one row, and several records.
    if (place !== this.previousPlace) this.rows++;
    this.previousPlace = place;
    this.requests += count;
    this.kinds[kind] += count;
    if (count === 0) this.zeroCountRows++;
    if (!Number.isNaN(sizeBytes)) {
      this.sizedRequests += count;
      this.totalBytes += count * sizeBytes;
    }
    if (timeNs < this.latestNs) {
      if (this.outOfOrder.rows++ === 0) this.outOfOrder.firstPlace = place;
      this.outOfOrder.worstNs = Math.max(this.outOfOrder.worstNs, this.latestNs - timeNs);
    }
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
