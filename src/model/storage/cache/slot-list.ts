export const NO_SLOT = -1;

/** A doubly linked list of small whole numbers. Arrays of numbers give the garbage collector nothing to trace. */
export class SlotList {
  first = NO_SLOT;
  last = NO_SLOT;
  private readonly earlier: number[] = [];
  private readonly later: number[] = [];

  before(slot: number): number {
    return this.earlier[slot] as number;
  }

  after(slot: number): number {
    return this.later[slot] as number;
  }

  push(slot: number): void {
    this.insertAfter(this.last, slot);
  }

  /** With `NO_SLOT` as `previous`, inserts at the front. A new slot must be at most one above the highest so far. */
  insertAfter(previous: number, slot: number): void {
    const next = previous === NO_SLOT ? this.first : this.after(previous);
    this.link(previous, slot);
    this.link(slot, next);
  }

  remove(slot: number): void {
    this.link(this.before(slot), this.after(slot));
  }

  moveToEnd(slot: number): void {
    this.remove(slot);
    this.push(slot);
  }

  clear(): void {
    this.link(NO_SLOT, NO_SLOT);
  }

  private link(previous: number, next: number): void {
    if (previous === NO_SLOT) this.first = next;
    else this.later[previous] = next;
    if (next === NO_SLOT) this.last = previous;
    else this.earlier[next] = previous;
  }
}
