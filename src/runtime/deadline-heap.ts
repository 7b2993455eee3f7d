const ARITY = 4;

/**
 * Items by earliest deadline, and in order of insertion among equals.
 * Keys sit in a typed array beside the items, so that sifting follows no pointers.
 */
export class DeadlineHeap<Item> {
  /** Two numbers for each item: its deadline, then its insertion number. */
  private keys = new Float64Array(256);
  private items: Item[] = [];
  private inserted = 0;

  get size(): number {
    return this.items.length;
  }

  /** Infinite when the heap is empty. */
  get nextDeadlineMs(): number {
    return this.items.length === 0 ? Number.POSITIVE_INFINITY : (this.keys[0] as number);
  }

  push(deadlineMs: number, item: Item): void {
    let hole = this.items.length;
    if (hole * 2 === this.keys.length) {
      const larger = new Float64Array(hole * 4);
      larger.set(this.keys);
      this.keys = larger;
    }
    this.items.push(item);
    // The new item is the latest insertion, so it never passes an equal deadline.
    while (hole > 0) {
      const parent = ((hole - 1) / ARITY) | 0;
      if ((this.keys[parent * 2] as number) <= deadlineMs) break;
      this.move(parent, hole);
      hole = parent;
    }
    this.place(hole, deadlineMs, this.inserted++, item);
  }

  /** Removes the earliest item. The heap must not be empty. */
  pop(): Item {
    const earliest = this.items[0] as Item;
    const last = this.items.pop() as Item;
    const { length } = this.items;
    if (length > 0) this.sink(0, length, last);
    return earliest;
  }

  removeWhere(unwanted: (item: Item) => boolean): void {
    const { items } = this;
    let kept = 0;
    for (let index = 0; index < items.length; index++) {
      if (!unwanted(items[index] as Item)) this.move(index, kept++);
    }
    items.length = kept;
    for (let index = kept - 1; index >= 0; index--) this.sink(index, index, items[index] as Item);
  }

  /** Settles an item, whose key is at `keyIndex`, at or below the hole. */
  private sink(firstHole: number, keyIndex: number, item: Item): void {
    const { keys } = this;
    const { length } = this.items;
    const deadlineMs = keys[keyIndex * 2] as number;
    const order = keys[keyIndex * 2 + 1] as number;
    let hole = firstHole;
    for (;;) {
      let best = hole;
      let bestMs = deadlineMs;
      let bestOrder = order;
      const end = Math.min(hole * ARITY + ARITY + 1, length);
      for (let child = hole * ARITY + 1; child < end; child++) {
        const childMs = keys[child * 2] as number;
        if (childMs < bestMs || (childMs === bestMs && (keys[child * 2 + 1] as number) < bestOrder)) {
          best = child;
          bestMs = childMs;
          bestOrder = keys[child * 2 + 1] as number;
        }
      }
      if (best === hole) break;
      this.move(best, hole);
      hole = best;
    }
    this.place(hole, deadlineMs, order, item);
  }

  private move(from: number, to: number): void {
    this.place(to, this.keys[from * 2] as number, this.keys[from * 2 + 1] as number, this.items[from] as Item);
  }

  private place(index: number, deadlineMs: number, order: number, item: Item): void {
    this.keys[index * 2] = deadlineMs;
    this.keys[index * 2 + 1] = order;
    this.items[index] = item;
  }
}
