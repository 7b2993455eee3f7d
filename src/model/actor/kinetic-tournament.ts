const EMPTY = -1;

interface Entry<Item> {
  readonly item: Item;
  readonly slope: number;
  /** Its value is `slope × (time − zeroAt) + offset`. */
  readonly zeroAt: number;
  readonly offset: number;
  readonly order: number;
}

/**
 * A priority queue whose priorities are linear functions of time. Ties go to the item that was added first. Each match
 * of the tournament tree stores when its winner can next change, so a query replays only the expired matches. Query
 * times must not decrease.
 */
export class KineticTournament<Item> {
  size = 0;
  private entries: Array<Entry<Item> | undefined> = [undefined];
  private free = [0];
  /** A binary tree from position 1, whose last `entries.length` positions are the leaves. */
  private winners = new Int32Array(2).fill(EMPTY);
  private expiries = new Float64Array(2).fill(Number.POSITIVE_INFINITY);
  private added = 0;

  add(item: Item, slope: number, zeroAt: number, offset = 0): void {
    if (this.free.length === 0) this.grow();
    const slot = this.free.pop() as number;
    this.entries[slot] = { item, slope, zeroAt, offset, order: this.added++ };
    this.size++;
    this.setLeaf(slot, slot);
  }

  /** The queue must not be empty. */
  maxAt(time: number): Item {
    this.replay(1, time);
    return (this.entries[this.winners[1] as number] as Entry<Item>).item;
  }

  removeMaxAt(time: number): Item {
    const item = this.maxAt(time);
    const slot = this.winners[1] as number;
    this.entries[slot] = undefined;
    this.free.push(slot);
    this.size--;
    this.setLeaf(slot, EMPTY);
    return item;
  }

  private setLeaf(slot: number, winner: number): void {
    const leaf = this.entries.length + slot;
    this.winners[leaf] = winner;
    for (let match = leaf >> 1; match > 0; match >>= 1) this.expiries[match] = Number.NEGATIVE_INFINITY;
  }

  private replay(match: number, time: number): void {
    const { winners, expiries } = this;
    if ((expiries[match] as number) > time) return;
    const [left, right] = [2 * match, 2 * match + 1];
    this.replay(left, time);
    this.replay(right, time);
    const [first, second] = [winners[left] as number, winners[right] as number];
    expiries[match] = Math.min(expiries[left] as number, expiries[right] as number);
    if (first === EMPTY || second === EMPTY) {
      winners[match] = Math.max(first, second);
      return;
    }
    const [one, other] = [this.entries[first] as Entry<Item>, this.entries[second] as Entry<Item>];
    const lead = valueAt(one, time) - valueAt(other, time);
    const firstWins = lead > 0 || (lead === 0 && one.order < other.order);
    winners[match] = firstWins ? first : second;
    const closing = firstWins ? other.slope - one.slope : one.slope - other.slope;
    // Expire slightly before the lines cross, so that rounding cannot hide a change of winner.
    if (closing > 0) expiries[match] = Math.min(expiries[match] as number, time + (0.999 * Math.abs(lead)) / closing);
  }

  private grow(): void {
    const slots = this.entries.length;
    this.entries = Array.from({ length: 2 * slots }, (_, slot) => this.entries[slot]);
    this.free = Array.from({ length: slots }, (_, step) => 2 * slots - 1 - step);
    this.winners = new Int32Array(4 * slots).fill(EMPTY);
    this.expiries = new Float64Array(4 * slots).fill(Number.POSITIVE_INFINITY);
    for (let slot = 0; slot < slots; slot++) this.setLeaf(slot, slot);
  }
}

function valueAt({ slope, zeroAt, offset }: Entry<unknown>, time: number): number {
  return slope * (time - zeroAt) + offset;
}
