const LOCK = 0;
const UNLOCKED = 0;
/** The lock has a cache line to itself. */
const ORDER_START = 16;
/** The lock is held for about a microsecond, so it is worth trying this often before sleeping. */
const LOCK_SPINS = 200;
const LOCK_SLEEP_WALL_MS = 0.05;

/**
 * One deadline for each of several threads, in shared memory and kept in order. Only the holder of the lock may use it.
 * A thread can be terminated while it holds the lock, so the lock names its holder, and `repairAfter` puts things right.
 */
export class DeadlineTable {
  readonly dueMs: Float64Array;
  /** The rows, earliest first. */
  readonly order: Int32Array;
  private readonly words: Int32Array;

  static allocate(rows: number): DeadlineTable {
    const table = new DeadlineTable(new SharedArrayBuffer(8 * rows + 4 * (ORDER_START + rows)), rows);
    table.dueMs.fill(Number.POSITIVE_INFINITY);
    table.sort();
    return table;
  }

  constructor(
    readonly memory: SharedArrayBuffer,
    rows: number,
  ) {
    this.dueMs = new Float64Array(memory, 0, rows);
    this.words = new Int32Array(memory, 8 * rows);
    this.order = this.words.subarray(ORDER_START);
  }

  get earliestMs(): number {
    return this.dueMs[this.order[0] as number] as number;
  }

  /** If it fails, it has slept briefly, so that a holder that was preempted can run. `holder` is the caller's number. */
  tryLock(holder: number): boolean {
    for (let spins = 0; spins < LOCK_SPINS; spins++) {
      if (Atomics.compareExchange(this.words, LOCK, UNLOCKED, holder + 1) === UNLOCKED) return true;
    }
    const rival = Atomics.load(this.words, LOCK);
    if (rival !== UNLOCKED) Atomics.wait(this.words, LOCK, rival, LOCK_SLEEP_WALL_MS);
    return false;
  }

  lock(holder: number): void {
    while (!this.tryLock(holder));
  }

  unlock(): void {
    Atomics.store(this.words, LOCK, UNLOCKED);
  }

  /** A row goes behind the others that have the same deadline. */
  set(row: number, deadlineMs: number): void {
    const { dueMs, order } = this;
    const beforeMs = dueMs[row] as number;
    if (deadlineMs === beforeMs) return;
    const from = order[0] === row ? 0 : order.indexOf(row);
    let low = deadlineMs > beforeMs ? from + 1 : 0;
    for (let high = deadlineMs > beforeMs ? order.length : from; low < high; ) {
      const middle = (low + high) >> 1;
      if ((dueMs[order[middle] as number] as number) > deadlineMs) high = middle;
      else low = middle + 1;
    }
    dueMs[row] = deadlineMs;
    const to = low > from ? low - 1 : low;
    if (to > from) order.copyWithin(from, from + 1, to + 1);
    else if (to < from) order.copyWithin(to + 1, to, from);
    order[to] = row;
  }

  /** If this thread died with the lock, restores the order that it may have left half changed, and releases the lock. */
  repairAfter(deadHolder: number): void {
    if (Atomics.load(this.words, LOCK) !== deadHolder + 1) return;
    this.sort();
    this.unlock();
  }

  private sort(): void {
    const { dueMs } = this;
    this.order.set([...dueMs.keys()].sort((first, second) => (dueMs[first] as number) - (dueMs[second] as number)));
  }
}
