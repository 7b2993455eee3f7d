/** What an `EntryList` gives where there is no entry. */
export const NO_ENTRY = -1;

/** A doubly linked list of small whole numbers. One typed array keeps an entry's two links in one cache line. */
export class EntryList {
  first = NO_ENTRY;
  last = NO_ENTRY;
  /** For each entry, the one before it and the one after it. */
  private links = new Int32Array(2 * 64).fill(NO_ENTRY);

  /** `NO_ENTRY` for the first. */
  before(entry: number): number {
    return this.links[2 * entry] as number;
  }

  /** `NO_ENTRY` for the last. */
  after(entry: number): number {
    return this.links[2 * entry + 1] as number;
  }

  push(entry: number): void {
    this.insertAfter(this.last, entry);
  }

  /** With `NO_ENTRY` as `previous`, inserts at the front. */
  insertAfter(previous: number, entry: number): void {
    if (2 * entry >= this.links.length) this.growFor(entry);
    const next = previous === NO_ENTRY ? this.first : this.after(previous);
    this.link(previous, entry);
    this.link(entry, next);
  }

  remove(entry: number): void {
    this.link(this.before(entry), this.after(entry));
  }

  moveToEnd(entry: number): void {
    this.remove(entry);
    this.push(entry);
  }

  clear(): void {
    this.link(NO_ENTRY, NO_ENTRY);
  }

  private link(previous: number, next: number): void {
    if (previous === NO_ENTRY) this.first = next;
    else this.links[2 * previous + 1] = next;
    if (next === NO_ENTRY) this.last = previous;
    else this.links[2 * next] = previous;
  }

  private growFor(entry: number): void {
    const { links } = this;
    this.links = new Int32Array(4 * entry).fill(NO_ENTRY);
    this.links.set(links);
  }
}
