import { openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { CounterStore } from "../../metrics/counter-store.js";
import { COUNTERS } from "../../model/actor/metrics.js";
import { newId } from "./subjects.js";

/** The descriptor under which a host process inherits its ledger's file. */
const COUNTER_FILE_DESCRIPTOR = 4;

/** A file with no name: it lives as long as the agent holds it open, and nothing can leave it behind. */
export function openCounterFile(): number {
  const path = join(tmpdir(), `tailrace-ledger-${newId()}`);
  const descriptor = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return descriptor;
}

export function readCounterFile(descriptor: number): number[] | undefined {
  const totals = new Float64Array(COUNTERS.length);
  return readSync(descriptor, totals, 0, totals.byteLength, 0) === totals.byteLength ? Array.from(totals) : undefined;
}

/** For a process with one actor, whose memory SIGKILL takes with it. No fsync: faults kill processes, not machines. */
export class FileCounterStore implements CounterStore {
  private readonly totals = new Float64Array(COUNTERS.length);

  totalsOf(): Float64Array {
    return this.totals;
  }

  commit(): void {
    writeSync(COUNTER_FILE_DESCRIPTOR, this.totals, 0, this.totals.byteLength, 0);
  }
}
