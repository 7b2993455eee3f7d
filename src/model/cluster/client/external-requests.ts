import {
  decodeBatchResult,
  decodeCommandBatch,
  encodeCommandBatch,
  StepKind,
  type Value,
} from "../../../wire/generated/codec.js";
import type { ActorContext } from "../../actor/actor.js";
import type { Outcome } from "../../actor/metrics.js";
import type { DirectSend } from "../../workload/operation.js";
import type { ExternalRequest, Notification } from "../control.js";
import { distinctKeysOf } from "../keyspace/commands.js";
import { unpackCommands } from "../keyspace/encoding.js";
import type { Operations } from "./operations.js";

/**
 * Executes the gateway's requests, and reports how each ended.
 *
 * In the history, a batch of commands is one operation on each key that it names. If any command may write, each is a
 * write of a new version, whatever the commands then do. Expiry and flushes leave versions as they are, so every key is
 * still a register whose writes are unique, which is what the consistency check needs.
 *
 * A batch that came to one server's port stands for bytes on a TCP connection, where only the application can give up.
 * It is therefore sent to that server again each time that it times out, until its connection closes.
 */
export class ExternalRequests {
  /** For each batch in flight, where its operations begin in the history. */
  private readonly open = new Set<number[]>();
  /** The batches that will be sent again if they time out, each with its connection. */
  private readonly connections = new Map<DirectSend, number>();

  constructor(
    private readonly context: ActorContext,
    private readonly operations: Operations,
  ) {}

  submit(external: ExternalRequest): void {
    const { context, operations } = this;
    // Its latency includes any time for which a pause of this client held it.
    const startedAtMs = context.now() - context.heldMs;
    const { id, kind, key, via } = external;
    const bytes = Buffer.from(external.content, "base64");
    const { writtenBytes = bytes.length } = external;
    const beginnings: number[] = [];
    const direct = via && { server: via.server, writeId: null, isDone: false, wasInterrupted: false };
    if (direct) this.connections.set(direct, via.connection);
    const carried = external.isBatch
      ? { command: this.beginBatch(bytes, kind !== "read", beginnings), direct }
      : kind === "update" && { content: bytes };
    const operation = { kind, key, otherKeys: [], scanLength: 0, sizeBytes: writtenBytes, writtenBytes, ...carried };
    const onSettled = (settledAs: Outcome, value: Value | null): void => {
      if (direct) {
        if (this.connections.has(direct) && settledAs === "timedOut") {
          operations.submit(operation, context.now(), onSettled);
          return;
        }
        this.connections.delete(direct);
        direct.isDone = true;
      }
      const outcome = direct?.wasInterrupted ? "interrupted" : settledAs;
      if (this.open.delete(beginnings)) this.endBatch(beginnings, outcome === "ok" ? value : null);
      const isMissing = value === null || (value.tombstone && !external.isBatch);
      const content = isMissing ? null : Buffer.from(value.content ?? []).toString("base64");
      context.notify({ kind: "performed", id, outcome, content, startedAtMs } satisfies Notification);
    };
    operations.submit(operation, startedAtMs, onSettled);
  }

  hangUp(connection: number): void {
    for (const [direct, own] of this.connections) if (own === connection) this.connections.delete(direct);
  }

  abandonAll(): void {
    for (const beginnings of this.open) this.endBatch(beginnings, null);
    this.open.clear();
  }

  /** Returns the batch to send. It is given a version if the run records its history. */
  private beginBatch(bytes: Uint8Array, isWrite: boolean, beginnings: number[]): Uint8Array {
    const { operationRecorder } = this.operations;
    if (operationRecorder === undefined) return bytes;
    const batch = decodeCommandBatch(bytes);
    const version = this.operations.nextVersion(0);
    const written = isWrite ? { version, writer: this.context.self } : null;
    for (const key of distinctKeysOf(unpackCommands(batch.commands))) {
      const kind = isWrite ? StepKind.WRITE : StepKind.READ;
      beginnings.push(operationRecorder.begin(kind, key, written));
    }
    this.open.add(beginnings);
    return encodeCommandBatch({ ...batch, version });
  }

  /** `result` is null if the outcome is unknown. */
  private endBatch(beginnings: readonly number[], result: Value | null): void {
    const { operationRecorder } = this.operations;
    const versions = result?.content ? decodeBatchResult(result.content).versions : undefined;
    for (const [index, beginning] of beginnings.entries()) {
      if (versions === undefined) operationRecorder?.markUnknown(beginning);
      else operationRecorder?.succeed(beginning, versions[index] ?? null);
    }
  }
}
