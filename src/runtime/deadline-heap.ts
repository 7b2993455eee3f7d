/**
 * Items by earliest deadline, and in order of insertion among equals.
 * Only numbers move in the heap. Each item stays in one slot, which spares the garbage collector's barriers.
 */
export class DeadlineHeap<Item> {
  size = 0;
  private deadlinesMs = new Float64Array(64).fill(Number.POSITIVE_INFINITY);
  /** The slot of the item at each position. Past `size`, these are the free slots. */
  private slots = Int32Array.from({ length: 64 }, (_, slot) => slot);
  private orderBySlot = new Float64Array(64);
  private readonly itemBySlot: Array<Item | undefined> = new Array(64).fill(undefined);
  private inserted = 0;

  /** Infinite when the heap is empty. */
  get nextDeadlineMs(): number {
    return this.deadlinesMs[0] as number;
  }

  peek(): Item | undefined {
    return this.itemBySlot[this.slots[0] as number];
  }

  push(deadlineMs: number, item: Item): void {
    // One spare position, so that a last child always has a sibling to compare with.
    if (this.size + 2 > this.slots.length) this.grow();
    const { deadlinesMs, slots } = this;
    let hole = this.size++;
    const slot = slots[hole] as number;
    this.itemBySlot[slot] = item;
    this.orderBySlot[slot] = this.inserted++;
    // The new item is the latest insertion, so it never passes an equal deadline.
    while (hole > 0) {
      const parent = (hole - 1) >> 1;
      if ((deadlinesMs[parent] as number) <= deadlineMs) break;
      deadlinesMs[hole] = deadlinesMs[parent] as number;
      slots[hole] = slots[parent] as number;
      hole = parent;
    }
    deadlinesMs[hole] = deadlineMs;
    slots[hole] = slot;
  }

  /** Removes the earliest item. The heap must not be empty. */
  pop(): Item {
    const { deadlinesMs, slots, orderBySlot } = this;
    const freed = slots[0] as number;
    const size = --this.size;
    const lastMs = deadlinesMs[size] as number;
    const lastSlot = slots[size] as number;
    deadlinesMs[size] = Number.POSITIVE_INFINITY;
    slots[size] = freed;
    let hole = 0;
    for (let child = 1; child < size; child = 2 * hole + 1) {
      const leftMs = deadlinesMs[child] as number;
      const rightMs = deadlinesMs[child + 1] as number;
      // This adds instead of branching, because the processor cannot predict which child is earlier.
      if (rightMs !== leftMs) child += Number(rightMs < leftMs);
      else if (child + 1 < size && this.orderAt(child + 1) < this.orderAt(child)) child++;
      const childMs = deadlinesMs[child] as number;
      if (lastMs < childMs || (lastMs === childMs && (orderBySlot[lastSlot] as number) < this.orderAt(child))) break;
      deadlinesMs[hole] = childMs;
      slots[hole] = slots[child] as number;
      hole = child;
    }
    if (size > 0) {
      deadlinesMs[hole] = lastMs;
      slots[hole] = lastSlot;
    }
    const item = this.itemBySlot[freed] as Item;
    this.itemBySlot[freed] = undefined;
    return item;
  }

  removeWhere(unwanted: (item: Item) => boolean): void {
    const kept: Array<{ deadlineMs: number; item: Item }> = [];
    while (this.size > 0) {
      const entry = { deadlineMs: this.nextDeadlineMs, item: this.pop() };
      if (!unwanted(entry.item)) kept.push(entry);
    }
    for (const { deadlineMs, item } of kept) this.push(deadlineMs, item);
  }

  private orderAt(position: number): number {
    return this.orderBySlot[this.slots[position] as number] as number;
  }

  private grow(): void {
    const { deadlinesMs, slots, orderBySlot } = this;
    const capacity = slots.length * 2;
    this.deadlinesMs = new Float64Array(capacity).fill(Number.POSITIVE_INFINITY);
    this.deadlinesMs.set(deadlinesMs);
    this.slots = new Int32Array(capacity).map((_, position) => slots[position] ?? position);
    this.orderBySlot = new Float64Array(capacity);
    this.orderBySlot.set(orderBySlot);
    while (this.itemBySlot.length < capacity) this.itemBySlot.push(undefined);
  }
}
