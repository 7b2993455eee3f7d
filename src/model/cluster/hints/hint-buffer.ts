import type { Hint } from "../../../wire/generated/codec.js";
import { NO_SLOT, SlotList } from "../../storage/cache/slot-list.js";
import { type Key, keyOf } from "../../workload/operation.js";

/** The reads of one batch, in the order of their last use. Its arrays are allocated once and reused. */
export class HintBuffer {
  size = 0;
  private readonly records: Float64Array;
  private readonly names: Array<string | null>;
  private readonly scanLengths: Uint32Array;
  private readonly sizesBytes: Float64Array;
  private readonly order = new SlotList();
  private readonly slotOfKey = new Map<Key, number>();
  private readonly slotOfRange = new Map<Key, number>();

  constructor(
    readonly capacity: number,
    private readonly collapses: boolean,
  ) {
    this.records = new Float64Array(capacity);
    this.names = new Array(capacity).fill(null);
    this.scanLengths = new Uint32Array(capacity);
    this.sizesBytes = new Float64Array(capacity);
  }

  /** Returns false if it repeats an earlier read, and has collapsed into it. The buffer must not be full. */
  add(hint: Hint): boolean {
    const { record, name, scanLength, sizeBytes } = hint;
    if (this.collapses) {
      const slots = scanLength === 0 ? this.slotOfKey : this.slotOfRange;
      const identity = scanLength === 0 ? keyOf(hint) : `${record} ${scanLength}`;
      const earlier = slots.get(identity);
      if (earlier !== undefined) {
        this.order.moveToEnd(earlier);
        return false;
      }
      slots.set(identity, this.size);
    }
    const slot = this.size++;
    this.records[slot] = record;
    this.names[slot] = name;
    this.scanLengths[slot] = scanLength;
    this.sizesBytes[slot] = sizeBytes;
    this.order.push(slot);
    return true;
  }

  drain(): Hint[] {
    const hints: Hint[] = [];
    for (let slot = this.order.first; slot !== NO_SLOT; slot = this.order.after(slot)) {
      hints.push({
        record: this.records[slot] as number,
        name: this.names[slot] ?? null,
        scanLength: this.scanLengths[slot] as number,
        sizeBytes: this.sizesBytes[slot] as number,
      });
    }
    this.size = 0;
    this.order.clear();
    this.slotOfKey.clear();
    this.slotOfRange.clear();
    return hints;
  }
}
