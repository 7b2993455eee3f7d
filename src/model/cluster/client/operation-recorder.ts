import { encodeSteps, type KeyVersion, StepKind } from "../../../wire/generated/codec.js";
import type { ActorContext } from "../../actor/actor.js";
import { type Key, keyFieldsOf } from "../../workload/operation.js";

const NO_KEY = 0;

type Recorded = KeyVersion & { readonly tombstone?: boolean };

/** Records in the history when each operation began and ended, and which version it wrote or read. */
export class OperationRecorder {
  private sequence = 0;

  constructor(private readonly context: ActorContext) {}

  /** Returns the sequence number to pass to `succeed` or `markUnknown`. */
  begin(kind: StepKind, key: Key, written: Recorded | null): number {
    return this.record(kind, 0, key, written);
  }

  succeed(beginning: number, read: Recorded | null): void {
    this.record(StepKind.SUCCEEDED, beginning, NO_KEY, read);
  }

  markUnknown(beginning: number): void {
    this.record(StepKind.UNKNOWN, beginning, NO_KEY, null);
  }

  private record(kind: StepKind, ends: number, key: Key, value: Recorded | null): number {
    const { self: client, incarnation, metrics } = this.context;
    const sequence = ++this.sequence;
    const { record, name } = keyFieldsOf(key);
    const step = {
      kind,
      atMs: this.context.now(),
      client,
      incarnation,
      sequence,
      ends,
      record,
      name,
      version: value?.version ?? 0,
      writer: value?.writer ?? 0,
      tombstone: value?.tombstone ?? false,
      isAbsent: value === null,
    };
    metrics.recordHistory(encodeSteps({ steps: [step] }));
    return sequence;
  }
}
