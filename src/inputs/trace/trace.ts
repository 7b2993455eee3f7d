import type { Compression } from "../stream/decompress.js";
import type { TraceTimeUnit } from "./time-unit.js";

export const TRACE_FORMATS = ["twitter", "meta", "oracle-general", "msr", "redis-monitor", "csv", "keys"] as const;
export type TraceFormat = (typeof TRACE_FORMATS)[number];

export type TraceKind = "read" | "write" | "delete";

/** A name in the header, or a position from 1. */
export type Column = string | number;

export interface TraceColumns {
  /** Several columns are joined into one key. */
  readonly key?: Column | readonly Column[];
  readonly size?: Column;
  readonly time?: Column;
  readonly operation?: Column;
}

export interface TraceOptions {
  readonly format: "auto" | TraceFormat;
  readonly columns?: TraceColumns;
  /** By default, the unit that the file names, or that makes its first time a date, or else seconds. */
  readonly timeUnit?: TraceTimeUnit;
  /** More operation names. They take precedence over the built-in ones. */
  readonly operations?: Readonly<Record<string, TraceKind>>;
  /** Ignores the operation column, and takes every row as a read. */
  readonly everyRowReads?: boolean;
}

/** One request. */
export interface TraceRow {
  /** Time since the first row, which never decreases. NaN if the trace has no times. */
  readonly timeMs: number;
  readonly key: string;
  /** NaN if the row gives none. */
  readonly sizeBytes: number;
  readonly kind: TraceKind;
}

/** Where a replay ends, if the trace has not ended first. */
export interface TraceLimit {
  readonly requests?: number | undefined;
  /** The first request that is later than this, in the trace's own time, is the last to be counted. */
  readonly timeMs?: number | undefined;
  /** Whether it follows the timestamps, and so needs the tick of the trace's clock. */
  readonly isByTimestamp?: boolean;
}

/** Describes the requests up to a `TraceLimit`. */
export interface TraceSummary {
  /** Whether those are all the requests in the file. */
  readonly isWhole: boolean;
  readonly format: TraceFormat;
  readonly compression: Compression;
  readonly rows: number;
  /** Exceeds `rows` if some rows stand for several requests. */
  readonly requests: number;
  readonly kinds: Readonly<Record<TraceKind, number>>;
  readonly hasTimes: boolean;
  readonly hasSizes: boolean;
  /** From the first row to the latest. 0 if the trace has no times. */
  readonly spanMs: number;
  /** The resolution of the clock: the smallest non-zero step between consecutive rows. Null if there is none. */
  readonly tickMs: number | null;
  /** The mean over the requests that have a size. NaN if none has. */
  readonly meanSizeBytes: number;
  readonly notices: string[];
}

/** One row of a file, as it is written there. */
export interface TraceRecord extends Omit<TraceRow, "timeMs"> {
  /** The line, or the record of a binary file, from 1. */
  readonly place: number;
  /** Time since the first row. It is negative for a row that is dated before the first. */
  readonly timeNs: number;
  /** How many requests it stands for. */
  readonly count: number;
}

/** One pass over a file whose format is known. */
export interface TraceReader {
  readonly format: TraceFormat;
  /** The records in batches, which may be empty. */
  readonly batches: AsyncIterable<TraceRecord[]>;
  /** Called after the last record that is needed. Says how the file was understood, or throws if that is still ambiguous. */
  finish(): string[];
}
