import * as z from "zod";
import { TRACE_FORMATS } from "../../inputs/trace/trace.js";
import { TIME_UNITS } from "./distribution.js";
import { choice, count, duration, flag, list, number, section, size, text } from "./fields.js";

const KEY_COLUMNS_MAX = 16;
const column = z.union([text("key"), count(1, 10_000)]);

const foundSchema = section({
  reads: count(0, Number.MAX_SAFE_INTEGER),
  writes: count(0, Number.MAX_SAFE_INTEGER),
  deletes: count(0, Number.MAX_SAFE_INTEGER),
  span: duration().describe("From the first request that is replayed to the end of the last one's tick."),
  tick: duration().optional().describe("The finest step of its clock. Absent if it has no times."),
  meanSize: size().optional(),
  format: choice(TRACE_FORMATS).optional(),
  digest: text("sha256:0123456789abcdef").optional().describe("If the file's bytes no longer have it, it is refused."),
  replayedDigest: text("sha256:0123456789abcdef")
    .optional()
    .describe("The same, if more is replayed than digest covers."),
});
export type Found = z.output<typeof foundSchema>;

export const traceSchema = section({
  file: text("trace.csv").optional().describe("Or give it with --trace."),
  format: choice(["auto", ...TRACE_FORMATS]).default("auto"),
  columns: section({
    key: z.union([column, list(column, "key", KEY_COLUMNS_MAX).min(1, { error: "needs a column." })]).optional(),
    size: column.optional(),
    time: column.optional(),
    operation: column.optional(),
  })
    .optional()
    .describe("For a CSV file: header names, or positions from 1. Several columns may make the key."),
  timeUnit: choice([...TIME_UNITS, "100ns"]).optional(),
  operations: z
    .record(z.string(), choice(["read", "write", "delete"]), { error: "expected fields such as { FETCH: read }." })
    .optional()
    .describe("What its other operation names mean."),
  everyRowReads: flag().default(false),
  speed: number({ min: 1e-6, max: 1e9 }).optional().describe("Replays by timestamp, this many times as fast."),
  found: foundSchema
    .optional()
    .describe("What the replayed part of the file holds. It is filled in each time that the file is read."),
});
export type Trace = z.output<typeof traceSchema>;
