import { crc32 } from "node:zlib";
import type { DurableLog } from "../../model/actor/durable-log.js";
import { hashBytes } from "../../model/actor/random.js";
import { copyBytes } from "../../wire/byte-list.js";

/** A record's length, then its checksum. */
const HEADER_BYTES = 8;
/** With a seed other than 0, a run of zero bytes cannot be mistaken for valid empty records. */
const CHECKSUM_SEED = 0x7a11;

/** The numbered segments of one log, in files or in memory. */
export interface Segments {
  /** In rising order. */
  list(): number[];
  read(segment: number): Uint8Array;
  /** Appends the first `length` bytes, which the caller may then change. */
  append(segment: number, bytes: Uint8Array, length: number): void;
  remove(segment: number): void;
  /** Called when the actor has crashed. `lastFrame` is the last thing that it appended. */
  abandon(segment: number, lastFrame: Uint8Array | undefined): void;
}

/** Up to this length, FNV-1a takes less time than the call to zlib alone. */
const SHORT_BYTES = 128;

function checksumOf(record: Uint8Array): number {
  return record.length > SHORT_BYTES ? crc32(record, CHECKSUM_SEED) : hashBytes(CHECKSUM_SEED, record);
}

/** Each incarnation appends to a new segment, so a torn record is always the last in its segment and needs no repair. */
export class SegmentedLog implements DurableLog {
  private earlier: number[];
  private current: number;
  /** The last record with its header, at the start of a buffer that is used again. */
  private frame = Buffer.alloc(0);
  private frameBytes = 0;

  constructor(private readonly segments: Segments) {
    this.earlier = segments.list();
    this.current = (this.earlier.at(-1) ?? 0) + 1;
  }

  *replay(): Generator<Uint8Array> {
    for (const segment of this.earlier) {
      const bytes = this.segments.read(segment);
      const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
      for (let start = HEADER_BYTES; start <= bytes.length; ) {
        const end = start + view.getUint32(start - HEADER_BYTES, true);
        const record = bytes.subarray(start, end);
        if (end > bytes.length || checksumOf(record) !== view.getUint32(start - HEADER_BYTES / 2, true)) break;
        yield record;
        start = end + HEADER_BYTES;
      }
    }
  }

  append(record: Uint8Array): void {
    this.frameBytes = HEADER_BYTES + record.length;
    if (this.frameBytes > this.frame.length) this.frame = Buffer.alloc(2 * this.frameBytes);
    const { frame } = this;
    frame.writeUInt32LE(record.length, 0);
    frame.writeUInt32LE(checksumOf(record), HEADER_BYTES / 2);
    copyBytes(record, record.length, frame, HEADER_BYTES);
    this.segments.append(this.current, frame, this.frameBytes);
  }

  rotate(): void {
    this.earlier.push(this.current++);
  }

  deleteOldSegments(): void {
    for (const segment of this.earlier.splice(0)) this.segments.remove(segment);
  }

  abandon(): void {
    this.segments.abandon(this.current, this.frameBytes === 0 ? undefined : this.frame.subarray(0, this.frameBytes));
  }
}
