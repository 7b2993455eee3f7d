export interface Entry<Self> {
  id: number;
  older: Self | null;
  newer: Self | null;
}

/**
 * Gives entries rising ids, finds them by id, and keeps them in order of age.
 * A `Map` would do, but one that is always being added to and deleted from keeps reallocating itself.
 */
export class IdTable<Item extends Entry<Item>> {
  size = 0;
  oldest: Item | null = null;
  private newest: Item | null = null;
  /** Each entry sits at its id modulo the length. Ids whose place is taken are passed over. */
  private places: Array<Item | null> = new Array(16).fill(null);
  private nextId = 0;

  add(item: Item): void {
    if (++this.size * 2 > this.places.length) this.grow();
    while (this.places[this.placeOf(this.nextId)] !== null) this.nextId++;
    item.id = this.nextId++;
    this.places[this.placeOf(item.id)] = item;
    item.older = this.newest;
    if (this.newest === null) this.oldest = item;
    else this.newest.newer = item;
    this.newest = item;
  }

  find(id: number): Item | undefined {
    const item = this.places[this.placeOf(id)];
    return item?.id === id ? item : undefined;
  }

  remove(id: number): Item | undefined {
    const item = this.find(id);
    if (item === undefined) return undefined;
    const { older, newer } = item;
    this.places[this.placeOf(id)] = null;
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

  private placeOf(id: number): number {
    return id & (this.places.length - 1);
  }

  private grow(): void {
    this.places = new Array(this.places.length * 2).fill(null);
    for (const item of this.all()) this.places[this.placeOf(item.id)] = item;
  }
}
