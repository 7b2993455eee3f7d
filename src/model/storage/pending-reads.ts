import { type Item, SlotIndex } from "./cache/slot-index.js";
import { NO_SLOT } from "./cache/slot-list.js";
import type { OnDone } from "./disk.js";

/**
 * The callbacks that wait for each item being read from disk. It avoids `Map`, whose discarded hash tables point to
 * their successors, and so would keep every callback alive into V8's old generation.
 */
export class PendingReads {
  private readonly slots = new SlotIndex();
  private readonly waiters: Array<OnDone[] | undefined> = [];
  private readonly freeSlots: number[] = [];

  /** True if nobody was waiting for the item yet. */
  join(item: Item, onRead: OnDone): boolean {
    const known = this.slots.get(item);
    if (known !== NO_SLOT) {
      this.waiters[known]?.push(onRead);
      return false;
    }
    const slot = this.freeSlots.pop() ?? this.waiters.length;
    this.slots.add(item, slot);
    this.waiters[slot] = [onRead];
    return true;
  }

  /** Somebody must be waiting for it. */
  take(item: Item): OnDone[] {
    const slot = this.slots.get(item);
    const waiters = this.waiters[slot] as OnDone[];
    this.slots.delete(item);
    this.waiters[slot] = undefined;
    this.freeSlots.push(slot);
    return waiters;
  }
}
