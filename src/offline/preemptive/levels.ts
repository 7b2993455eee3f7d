import { type Allocation, NONE } from "./allocation.js";

/** A set of the integers below a count, which skips quickly over those that were removed (union-find). */
export class SkipSet {
  private readonly jumps: Int32Array;

  constructor(count: number) {
    this.jumps = new Int32Array(count + 1);
  }

  reset(): void {
    this.jumps.fill(0);
  }

  remove(number: number): void {
    this.jumps[number] ||= 1;
  }

  /** The smallest member that is at least `number`, or the count if there is none. */
  firstFrom(number: number): number {
    const { jumps } = this;
    let current = number;
    for (let jump = jumps[current] as number; jump > 0; jump = jumps[current] as number) {
      const doubleJump = jump + (jumps[current + jump] as number);
      jumps[current] = doubleJump;
      current += doubleJump;
    }
    return current;
  }
}

/**
 * Dinic's level graph: distances from the requests with unplaced work. A request leads to each slot of its replicas in
 * which it has headroom.
 * A slot leads to each request with work in it, and to that request's other replicas in the same interval.
 */
export class LevelGraph {
  /** NONE where no path leads. */
  readonly ofRequest: Int32Array;
  readonly ofSlot: Int32Array;
  /** A request's arcs are runs of consecutive slots. Skipping visited slots keeps a search linear in the nodes. */
  private readonly unseen: SkipSet;
  /** A slot is stored as its number, and a request as the bitwise complement of its number. */
  private readonly queue: Int32Array;
  private queueLength = 0;

  constructor(private readonly allocation: Allocation) {
    this.ofRequest = new Int32Array(allocation.requests.length);
    this.ofSlot = new Int32Array(allocation.idleMs.length);
    this.unseen = new SkipSet(this.ofSlot.length);
    this.queue = new Int32Array(this.ofRequest.length + this.ofSlot.length);
  }

  /** Assigns levels by breadth-first search. Returns whether any idle time can be reached. */
  build(): boolean {
    const { unplacedMs, idleMs } = this.allocation;
    this.ofRequest.fill(NONE);
    this.ofSlot.fill(NONE);
    this.unseen.reset();
    this.queueLength = 0;
    for (let request = 0; request < unplacedMs.length; request++) {
      if ((unplacedMs[request] as number) > 0) this.reachRequest(request, 0);
    }
    let reachesIdleTime = false;
    for (let head = 0; head < this.queueLength; head++) {
      const node = this.queue[head] as number;
      if (node < 0) this.leaveRequest(~node);
      else {
        reachesIdleTime ||= (idleMs[node] as number) > 0;
        this.leaveSlot(node);
      }
    }
    return reachesIdleTime;
  }

  /** Writes the slots reached in order of level, then of number. Returns where each level starts, and the last ends. */
  sortSlotsInto(sorted: Int32Array): Int32Array {
    const { ofSlot } = this;
    const last = this.queue[this.queueLength - 1] as number;
    const starts = new Int32Array(((last < 0 ? this.ofRequest[~last] : ofSlot[last]) as number) + 3);
    for (let slot = 0; slot < ofSlot.length; slot++) {
      const level = ofSlot[slot] as number;
      if (level !== NONE) (starts[level + 1] as number)++;
    }
    for (let level = 1; level < starts.length; level++) (starts[level] as number) += starts[level - 1] as number;
    const next = starts.slice();
    for (let slot = 0; slot < ofSlot.length; slot++) {
      const level = ofSlot[slot] as number;
      if (level !== NONE) sorted[(next[level] as number)++] = slot;
    }
    return starts;
  }

  private leaveRequest(request: number): void {
    const { allocation, unseen } = this;
    const level = (this.ofRequest[request] as number) + 1;
    for (const baseSlot of allocation.baseSlotsOf[request] as number[]) {
      const firstSlot = baseSlot + (allocation.intervals.firstOf[request] as number);
      const endSlot = baseSlot + (allocation.intervals.endOf[request] as number);
      for (let slot = unseen.firstFrom(firstSlot); slot < endSlot; slot = unseen.firstFrom(slot + 1)) {
        if (allocation.headroomMs(request, slot - baseSlot) > 0) this.reachSlot(slot, level);
      }
    }
  }

  private leaveSlot(slot: number): void {
    const { firstShare, nextShare, shareMs, requestOf, baseSlotsOf, intervalCount } = this.allocation;
    const level = (this.ofSlot[slot] as number) + 1;
    const interval = slot % intervalCount;
    for (let share = firstShare[slot] as number; share !== NONE; share = nextShare[share] as number) {
      if (shareMs[share] === 0) continue;
      const request = requestOf[share] as number;
      this.reachRequest(request, level);
      for (const baseSlot of baseSlotsOf[request] as number[]) this.reachSlot(baseSlot + interval, level);
    }
  }

  private reachRequest(request: number, level: number): void {
    if (this.ofRequest[request] !== NONE) return;
    this.ofRequest[request] = level;
    this.queue[this.queueLength++] = ~request;
  }

  private reachSlot(slot: number, level: number): void {
    if (this.ofSlot[slot] !== NONE) return;
    this.ofSlot[slot] = level;
    this.unseen.remove(slot);
    this.queue[this.queueLength++] = slot;
  }
}
