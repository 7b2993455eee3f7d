const NOBODY = -1;

interface Entry<Item> {
  readonly item: Item;
  readonly slope: number;
  /** Its value is `slope × (time − zeroAt) + offset`. */
  readonly zeroAt: number;
  readonly offset: number;
  readonly order: number;
}

/**
 * Items whose values are straight lines in time, of which it finds the highest, and the earliest added among equals.
 * It is a kinetic tournament: each match remembers when its result will change, so a long queue is never scanned.
 * Time must not go back.
 */
export class KineticTournament<Item> {
  size = 0;
  private entries: Array<Entry<Item> | undefined> = [undefined];
  private free = [0];
  /** A binary tree from position 1, whose last `entries.length` positions are the leaves. */
  private winners = new Int32Array(2).fill(NOBODY);
  private expiries = new Float64Array(2).fill(Number.POSITIVE_INFINITY);
  private added = 0;

  add(item: Item, slope: number, zeroAt: number, offset = 0): void {
    if (this.free.length === 0) this.grow();
    const seat = this.free.pop() as number;
    this.entries[seat] = { item, slope, zeroAt, offset, order: this.added++ };
    this.size++;
    this.reseat(seat, seat);
  }

  /** It must not be empty. */
  maxAt(time: number): Item {
    this.replay(1, time);
    return (this.entries[this.winners[1] as number] as Entry<Item>).item;
  }

  removeMaxAt(time: number): Item {
    const item = this.maxAt(time);
    const seat = this.winners[1] as number;
    this.entries[seat] = undefined;
    this.free.push(seat);
    this.size--;
    this.reseat(seat, NOBODY);
    return item;
  }

  private reseat(seat: number, winner: number): void {
    const leaf = this.entries.length + seat;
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
    if (first === NOBODY || second === NOBODY) {
      winners[match] = Math.max(first, second);
      return;
    }
    const [one, other] = [this.entries[first] as Entry<Item>, this.entries[second] as Entry<Item>];
    const lead = valueAt(one, time) - valueAt(other, time);
    const firstWins = lead > 0 || (lead === 0 && one.order < other.order);
    winners[match] = firstWins ? first : second;
    const closing = firstWins ? other.slope - one.slope : one.slope - other.slope;
    // A little early, so that rounding cannot let a change go unseen.
    if (closing > 0) expiries[match] = Math.min(expiries[match] as number, time + (0.999 * Math.abs(lead)) / closing);
  }

  private grow(): void {
    const seats = this.entries.length;
    this.entries = Array.from({ length: 2 * seats }, (_, seat) => this.entries[seat]);
    this.free = Array.from({ length: seats }, (_, step) => 2 * seats - 1 - step);
    this.winners = new Int32Array(4 * seats).fill(NOBODY);
    this.expiries = new Float64Array(4 * seats).fill(Number.POSITIVE_INFINITY);
    for (let seat = 0; seat < seats; seat++) this.reseat(seat, seat);
  }
}

function valueAt({ slope, zeroAt, offset }: Entry<unknown>, time: number): number {
  return slope * (time - zeroAt) + offset;
}
