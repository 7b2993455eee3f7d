import { NO_SLOT, SlotList } from "./slot-list.js";

/** Chooses what leaves a full cache. It knows items only by the slots that the cache gave them. */
export interface Eviction {
  onInsert(slot: number): void;
  onHit(slot: number): void;
  onRemove(slot: number): void;
  /** The cache is not empty. */
  victim(): number;
}

/** The item that came in first. */
class Fifo implements Eviction {
  protected readonly order = new SlotList();

  onInsert(slot: number): void {
    this.order.push(slot);
  }

  onHit(_slot: number): void {}

  onRemove(slot: number): void {
    this.order.remove(slot);
  }

  victim(): number {
    return this.order.first;
  }
}

/** The item that was used longest ago. */
class Lru extends Fifo {
  override onHit(slot: number): void {
    this.order.moveToEnd(slot);
  }
}

/** As FIFO, but an item that was hit since the hand last passed it goes round again. */
class Clock extends Fifo {
  private readonly wasHit: boolean[] = [];

  override onInsert(slot: number): void {
    this.wasHit[slot] = false;
    this.order.push(slot);
  }

  override onHit(slot: number): void {
    this.wasHit[slot] = true;
  }

  override victim(): number {
    const { order, wasHit } = this;
    while (wasHit[order.first]) {
      wasHit[order.first] = false;
      order.moveToEnd(order.first);
    }
    return order.first;
  }
}

/** The item with the fewest uses since it came in, and of those the one used longest ago. The list is in that order. */
class Lfu extends Fifo {
  private readonly uses: number[] = [];
  private readonly lastWithUses = new Map<number, number>();

  override onInsert(slot: number): void {
    this.place(slot, 1, NO_SLOT);
  }

  override onHit(slot: number): void {
    const uses = this.uses[slot] as number;
    const previous = this.order.before(slot);
    this.onRemove(slot);
    this.place(slot, uses + 1, this.lastWithUses.get(uses) ?? previous);
  }

  override onRemove(slot: number): void {
    const uses = this.uses[slot] as number;
    if (this.lastWithUses.get(uses) === slot) {
      const previous = this.order.before(slot);
      if (previous !== NO_SLOT && this.uses[previous] === uses) this.lastWithUses.set(uses, previous);
      else this.lastWithUses.delete(uses);
    }
    this.order.remove(slot);
  }

  private place(slot: number, uses: number, lastWithFewer: number): void {
    this.order.insertAfter(this.lastWithUses.get(uses) ?? lastWithFewer, slot);
    this.uses[slot] = uses;
    this.lastWithUses.set(uses, slot);
  }
}

export const EVICTIONS = { lru: Lru, lfu: Lfu, fifo: Fifo, clock: Clock } satisfies Record<string, new () => Eviction>;
export type EvictionName = keyof typeof EVICTIONS;
