/** A ring-buffer queue. Unlike an array's, its `shift` takes constant time at any length. */
export class Fifo<Item> {
  private items: Array<Item | undefined> = [undefined, undefined, undefined, undefined];
  private head = 0;
  size = 0;

  push(item: Item): void {
    if (this.size === this.items.length) this.grow();
    this.items[(this.head + this.size++) & (this.items.length - 1)] = item;
  }

  peek(): Item | undefined {
    return this.items[this.head];
  }

  shift(): Item | undefined {
    if (this.size === 0) return undefined;
    const item = this.items[this.head];
    this.items[this.head] = undefined;
    this.head = (this.head + 1) & (this.items.length - 1);
    this.size--;
    return item;
  }

  private grow(): void {
    const { items, head, size } = this;
    this.items = new Array(size * 2).fill(undefined);
    for (let index = 0; index < size; index++) this.items[index] = items[(head + index) & (size - 1)];
    this.head = 0;
  }
}
