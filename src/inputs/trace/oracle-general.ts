import { InputError } from "../../base/problems.js";
import { counted } from "../messages.js";
import { ArchiveError } from "../stream/decompress.js";
import type { Source } from "../stream/source.js";
import { NS_PER_TRACE_UNIT } from "./time-unit.js";
import type { TraceOptions, TraceReader, TraceRecord } from "./trace.js";

/** Packed and little-endian: u32 time, u64 id, u32 size, i64 next access. */
const RECORD_BYTES = 24;
const OFFSET = { time: 0, id: 4, size: 12, next: 16 };
const NEXT_ACCESS_MAX = 2n ** 40n;
const NEVER_AGAIN = 2n ** 63n - 1n;

/** The format has no magic number, so this checks that each next-access field is a request's number or means "never". */
export function looksLikeOracleGeneral(start: Buffer): boolean {
  for (let offset = 0; offset + RECORD_BYTES <= start.length; offset += RECORD_BYTES) {
    const next = start.readBigInt64LE(offset + OFFSET.next);
    if (next !== NEVER_AGAIN && (next < -2n || next > NEXT_ACCESS_MAX)) return false;
  }
  return true;
}

export function readOracleGeneral(source: Source, { timeUnit = "s" }: TraceOptions): TraceReader {
  const notice = `${source.path}: time in ${timeUnit}, id and size were read, and the next access ignored. Every row is a read.`;
  return {
    format: "oracle-general",
    batches: readBatches(source, NS_PER_TRACE_UNIT[timeUnit]),
    finish: () => [notice],
  };
}

async function* readBatches(source: Source, unitNs: number): AsyncGenerator<TraceRecord[]> {
  const refuse = (place: number, message: string): InputError =>
    new InputError([{ where: source.path, field: `record ${place}`, message }]);
  const refuseTruncated = (totalBytes: number): InputError =>
    refuse(
      Math.ceil(totalBytes / RECORD_BYTES),
      `the file ends ${counted(totalBytes % RECORD_BYTES, "byte")} into a record of ${RECORD_BYTES}. ` +
        "It is cut short, or is not an oracleGeneral trace.",
    );
  if (source.compression === "none" && source.sizeBytes % RECORD_BYTES !== 0) throw refuseTruncated(source.sizeBytes);

  let place = 0;
  let origin = 0;
  let rest: Buffer = Buffer.alloc(0);
  try {
    for await (const chunk of source.chunks()) {
      const bytes = Buffer.concat([rest, chunk]);
      const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
      const records: TraceRecord[] = [];
      let offset = 0;
      for (; offset + RECORD_BYTES <= bytes.length; offset += RECORD_BYTES) {
        const time = view.getUint32(offset + OFFSET.time, true);
        const sizeBytes = view.getUint32(offset + OFFSET.size, true);
        const key = view.getBigUint64(offset + OFFSET.id, true).toString();
        if (++place === 1) origin = time;
        if (time === 0 && sizeBytes === 0 && key === "0" && view.getBigInt64(offset + OFFSET.next) === 0n) {
          // A replay that ends before this record never sees the error.
          yield records;
          throw refuse(place, "the record is all zeros. The file was not fully written, or is not a trace.");
        }
        records.push({ place, timeNs: (time - origin) * unitNs, key, sizeBytes, kind: "read", count: 1 });
      }
      rest = bytes.subarray(offset);
      yield records;
    }
  } catch (error) {
    throw error instanceof ArchiveError ? refuse(place + 1, error.message) : error;
  }
  if (rest.length > 0) throw refuseTruncated(place * RECORD_BYTES + rest.length);
}
