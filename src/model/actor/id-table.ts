export interface Entry<Self> {
  id: number;
  older: Self | null;
  newer: Self | null;
}

/**
 * Assigns increasing ids to entries, finds them by id, and links them from oldest to newest.
 * It replaces a `Map`, which keeps reallocating under constant insertion and deletion.
 */
export class IdTable<Item extends Entry<Item>> {
  size = 0;
  oldest: Item | null = null;
  private newest: Item | null = null;
  /** An entry's slot is its id modulo the length. An id whose slot is occupied is skipped. */
  private slots: Array<Item | null> = new Array(16).fill(null);
  private nextId = 0;

  add(item: Item): void {
    if (++this.size * 2 > this.slots.length) this.grow();
    while (this.slots[this.slotOf(this.nextId)] !== null) this.nextId++;
    item.id = this.nextId++;
    this.slots[this.slotOf(item.id)] = item;
    item.older = this.newest;
    if (this.newest === null) this.oldest = item;
    else this.newest.newer = item;
    this.newest = item;
  }

  find(id: number): Item | undefined {
    const item = this.slots[this.slotOf(id)];
    return item?.id === id ? item : undefined;
  }

  remove(id: number): Item | undefined {
    const item = this.find(id);
    if (item === undefined) return undefined;
    const { older, newer } = item;
    this.slots[this.slotOf(id)] = null;
    this.size--;
    if (older === null) this.oldest = newer;
    else older.newer = newer;
    if (newer === null) this.newest = older;
    else newer.older = older;
    item.older = null;
    item.newer = null;
    return item;
  }

  /** A snapshot, oldest first. */
  all(): Item[] {
    const items: Item[] = [];
    for (let item = this.oldest; item !== null; item = item.newer) items.push(item);
    return items;
  }

  private slotOf(id: number): number {
    return id & (this.slots.length - 1);
  }

  private grow(): void {
    this.slots = new Array(this.slots.length * 2).fill(null);
    for (const item of this.all()) this.slots[this.slotOf(item.id)] = item;
  }
}
