import { writeSync } from "node:fs";
import type { CounterStore } from "../../metrics/counter-store.js";
import { COUNTERS } from "../../model/actor/metrics.js";

/** The descriptor under which a host process inherits its counter file. */
const COUNTER_FILE_DESCRIPTOR = 4;

/** One actor's counters, which outlive a SIGKILL. There is no fsync, because faults kill processes and not machines. */
export class FileCounterStore implements CounterStore {
  private readonly totals: Float64Array;

  constructor(pluginCounters: number) {
    this.totals = new Float64Array(COUNTERS.length + pluginCounters);
  }

  totalsOf(): Float64Array {
    return this.totals;
  }

  commit(): void {
    writeSync(COUNTER_FILE_DESCRIPTOR, this.totals, 0, this.totals.byteLength, 0);
  }
}
