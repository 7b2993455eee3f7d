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
  /** The size of the record once written, and how much of it the write carries. 0 for a read, unless a trace gives it. */
  readonly sizeBytes: number;
  readonly writtenBytes: number;
  /** Real bytes to write. */
  readonly content?: Uint8Array;
}

/** A key as messages carry it. */
export interface KeyFields {
  readonly record: number;
  readonly name: string | null;
}

export function keyOf({ record, name }: KeyFields): Key {
  return name ?? record;
}

export function keyFieldsOf(key: Key): KeyFields {
  return typeof key === "number" ? { record: key, name: null } : { record: 0, name: key };
}
