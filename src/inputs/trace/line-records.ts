import type { Line } from "../stream/lines.js";
import type { TraceRecord } from "./trace.js";

/**
 * Turns batches of lines into batches of records. The records before a bad line are delivered before its error is
 * thrown, so that a replay which ends before that line never sees the error.
 */
export async function* recordsOfLines(
  batches: AsyncIterable<readonly Line[]>,
  parseInto: (records: TraceRecord[], line: Line) => void,
): AsyncGenerator<TraceRecord[]> {
  for await (const lines of batches) {
    const records: TraceRecord[] = [];
    try {
      for (const line of lines) parseInto(records, line);
    } catch (error) {
      yield records;
      throw error;
    }
    yield records;
  }
}
