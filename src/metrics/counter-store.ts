import type { Address } from "../model/actor/actor.js";
import { COUNTERS } from "../model/actor/metrics.js";

/** Where actors keep their counters: somewhere that a killed host does not take with it. */
export interface CounterStore {
  /** The live totals of one actor, which is their only writer. */
  totalsOf(actor: Address): Float64Array;
  /** For a ledger whose memory would not outlive its host: saves the totals somewhere that will. */
  commit?(): void;
}

// Rows are padded to whole cache lines, so that threads do not fight over one.
const ROW_BYTES = Math.ceil(COUNTERS.length / 8) * 64;

/** A ledger in memory that any thread can read after its writer was terminated. */
export class SharedCounterStore implements CounterStore {
  static allocate(actorCount: number): SharedCounterStore {
    return new SharedCounterStore(new SharedArrayBuffer(actorCount * ROW_BYTES));
  }

  constructor(readonly memory: SharedArrayBuffer) {}

  totalsOf(actor: Address): Float64Array {
    return new Float64Array(this.memory, actor * ROW_BYTES, COUNTERS.length);
  }
}
