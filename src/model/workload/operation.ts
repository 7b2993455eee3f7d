import type { WriteId } from "../../wire/generated/codec.js";
import type { Address } from "../actor/actor.js";
import type { OperationKind } from "../actor/metrics.js";

/** A record number, or an opaque name. */
export type Key = number | string;

/** One operation that a workload asks a client to execute. */
export interface Operation {
  readonly kind: OperationKind;
  readonly key: Key;
  /** Empty unless it is a multi-get. */
  readonly otherKeys: readonly Key[];
  /** Records to read; 0 unless it is a scan. */
  readonly scanLength: number;
  /** The record's size once written, and the bytes that the write carries. A read has a size only in a trace. */
  readonly sizeBytes: number;
  readonly writtenBytes: number;
  /** Set for a read that found nothing in the trace that it comes from. */
  readonly findsNothing?: boolean;
  /** Real bytes to write. */
  readonly content?: Uint8Array;
  /** An encoded `CommandBatch`, to run in place of the read or write. Its sender records its history. */
  readonly command?: Uint8Array;
  /** Set for a command that an application has sent to one server's own port. */
  readonly direct?: DirectSend | undefined;
}

/** One command on an application's connection to a server. It outlasts each request that carries it and times out. */
export interface DirectSend {
  readonly server: Address;
  /** Set when it is first sent, so that the server recognizes it when it is sent again. */
  writeId: WriteId | null;
  isDone: boolean;
  /** The server stopped being the primary while it held the write, which may or may not take effect. */
  wasInterrupted: boolean;
}

/** In a request, this size marks a read that must find nothing, even if its key was written earlier and has expired. */
export const ABSENT_BYTES = -1;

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
