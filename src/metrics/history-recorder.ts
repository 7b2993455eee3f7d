import type { tailrace as wire } from "#wire";
import type { DurableLog } from "../model/actor/durable-log.js";
import { ByteList } from "../wire/byte-list.js";

const RECORDS_PER_REPORT_MAX = 256;
/** The journal holds between one and two times this many records: far more than can be on their way to the controller. */
const RECORDS_PER_SEGMENT = 8192;

class Batch {
  private readonly bytes = new ByteList();
  private records = 0;

  /** Returns how many records it now has. */
  add(record: Uint8Array): number {
    this.bytes.append(record);
    return ++this.records;
  }

  /** The next `add` overwrites what it returns. */
  take(): Uint8Array {
    const bytes = this.bytes.view();
    this.bytes.length = 0;
    this.records = 0;
    return bytes;
  }
}

/**
 * Batches the steps that a host's clients record, and the log events of its replicas.
 * A host that can be killed also writes each to a journal, from which the controller recovers those not yet reported.
 */
export class HistoryRecorder {
  private readonly steps = new Batch();
  private readonly logEvents = new Batch();
  private journalled = 0;

  constructor(
    private readonly host: number,
    private readonly journal: DurableLog | null,
    private readonly report: (history: wire.History.$Properties) => void,
  ) {}

  addSteps(steps: Uint8Array, nowMs: number): void {
    this.writeJournal(steps);
    if (this.steps.add(steps) >= RECORDS_PER_REPORT_MAX) this.report(this.take(nowMs));
  }

  /** A batch of log events reports no progress in time, so it cannot change when the read-back starts. */
  addLogEvents(events: Uint8Array): void {
    this.writeJournal(events);
    if (this.logEvents.add(events) < RECORDS_PER_REPORT_MAX) return;
    this.report({ host: this.host, untilMs: 0, steps: Buffer.from(this.logEvents.take()) });
  }

  take(untilMs: number): wire.History.$Properties {
    return { host: this.host, untilMs, steps: Buffer.concat([this.steps.take(), this.logEvents.take()]) };
  }

  private writeJournal(record: Uint8Array): void {
    if (this.journal === null) return;
    this.journal.append(record);
    if (++this.journalled % RECORDS_PER_SEGMENT > 0) return;
    this.journal.deleteOldSegments();
    this.journal.rotate();
  }
}
