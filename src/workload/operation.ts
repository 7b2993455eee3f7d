import type { OperationKind } from "../actor/metrics.js";

/** A record number, or an opaque name. */
export type Key = number | string;

/** What an application asks of its client. */
export interface Operation {
  readonly kind: OperationKind;
  readonly key: Key;
  /** Empty unless it is a multi-get. */
  readonly otherKeys: readonly Key[];
  /** Records to read; 0 unless it is a scan. */
  readonly scanLength: number;
  /** The size of the record once written, and how much of it the write carries. 0 unless it writes. */
  readonly sizeBytes: number;
  readonly writtenBytes: number;
}
