import type { tailrace as wire } from "#wire";
import type { DurableLog } from "../model/actor/durable-log.js";

const STEPS_PER_REPORT_MAX = 256;
/** The journal holds between one and two times this many: far more than can be on their way to the controller. */
const STEPS_PER_SEGMENT = 8192;

/** Gathers the history that a host's clients record. A journal, if there is one, has each step before its message leaves. */
export class HistoryRecorder {
  private steps: Uint8Array[] = [];
  private journalled = 0;

  constructor(
    private readonly host: number,
    private readonly journal: DurableLog | null,
  ) {}

  get isFull(): boolean {
    return this.steps.length >= STEPS_PER_REPORT_MAX;
  }

  add(step: Uint8Array): void {
    this.steps.push(step);
    if (this.journal === null) return;
    this.journal.append(step);
    if (++this.journalled % STEPS_PER_SEGMENT > 0) return;
    this.journal.deleteOldSegments();
    this.journal.rotate();
  }

  take(untilMs: number): wire.History.$Properties {
    return { host: this.host, untilMs, steps: Buffer.concat(this.steps.splice(0)) };
  }
}
