import { binarySearch } from "../../model/actor/binary-search.js";
import type { WeightedRequest } from "../instance.js";
import { type Allocation, NONE } from "./allocation.js";
import { LevelGraph, SkipSet } from "./levels.js";

/**
 * Places as much work as the deadlines allow, by Dinic's algorithm. Returns the minimum cut: the requests that
 * together lack the most capacity, which is none if all the work fits. Returns undefined if time runs out.
 */
export function solveMaxFlow(allocation: Allocation, isTimeUp: () => boolean): WeightedRequest[] | undefined {
  const { requests, unplacedMs, intervals } = allocation;
  const levels = new LevelGraph(allocation);
  const paths = new BlockingFlow(allocation, levels);
  // Earliest deadline first into the earliest slots: the first phase then leaves little for later ones.
  const byDeadline = [...requests.keys()].sort(
    (left, right) => (intervals.endOf[left] as number) - (intervals.endOf[right] as number),
  );
  while (levels.build()) {
    paths.startPhase();
    for (const request of byDeadline) {
      if (unplacedMs[request] === 0) continue;
      if (isTimeUp()) return undefined;
      while ((unplacedMs[request] as number) > 0 && paths.find(request)) paths.augment();
    }
  }
  return requests.filter((_, request) => levels.ofRequest[request] !== NONE);
}

/** Finds augmenting paths to idle time in the level graph. A node that proves to be a dead end is removed from it. */
class BlockingFlow {
  /** A slot is stored as its number, and a request as the bitwise complement of its number. */
  private readonly path: number[] = [];
  private readonly sortedSlots: Int32Array;
  private levelStarts: Int32Array = new Int32Array(0);
  /** Positions in `sortedSlots` that are not known dead ends. */
  private readonly open: SkipSet;
  /** Each node's current arc: a share for a slot, and a position for each replica of a request. */
  private readonly currentShare: Int32Array;
  private currentPositions: Array<number[] | undefined> = [];

  constructor(
    private readonly allocation: Allocation,
    private readonly levels: LevelGraph,
  ) {
    const slotCount = allocation.idleMs.length;
    this.sortedSlots = new Int32Array(slotCount);
    this.open = new SkipSet(slotCount);
    this.currentShare = new Int32Array(slotCount);
  }

  startPhase(): void {
    this.levelStarts = this.levels.sortSlotsInto(this.sortedSlots);
    this.open.reset();
    this.currentShare.set(this.allocation.firstShare);
    this.currentPositions = new Array(this.allocation.requests.length);
  }

  find(source: number): boolean {
    const { path, levels } = this;
    path.length = 0;
    path.push(~source);
    while (path.length > 0) {
      const node = path[path.length - 1] as number;
      if (node >= 0 && (this.allocation.idleMs[node] as number) > 0) return true;
      const next = node < 0 ? this.stepFromRequest(~node) : this.stepFromSlot(node);
      if (next !== undefined) path.push(next);
      else {
        if (node < 0) levels.ofRequest[~node] = NONE;
        else levels.ofSlot[node] = NONE;
        path.pop();
      }
    }
    return false;
  }

  /** Sends as much work along the last path found as it can carry. */
  augment(): void {
    const { path, allocation, currentShare } = this;
    const source = ~(path[0] as number);
    const sink = path[path.length - 1] as number;
    let workMs = Math.min(allocation.unplacedMs[source] as number, allocation.idleMs[sink] as number);
    for (let step = 1; step < path.length; step++) {
      const from = path[step - 1] as number;
      const roomMs =
        from < 0
          ? allocation.headroomMs(~from, (path[step] as number) % allocation.intervalCount)
          : (allocation.shareMs[currentShare[from] as number] as number);
      workMs = Math.min(workMs, roomMs);
    }
    for (let step = 1; step < path.length; step++) {
      const from = path[step - 1] as number;
      const to = path[step] as number;
      if (from >= 0) allocation.removeWork(currentShare[from] as number, workMs);
      const request = from < 0 ? ~from : (allocation.requestOf[currentShare[from] as number] as number);
      if (to >= 0) allocation.addWork(request, to, workMs);
    }
    allocation.updateEnds(source, sink, workMs);
  }

  /** The earliest slot of the next level in which the request has headroom. */
  private stepFromRequest(request: number): number | undefined {
    const { allocation, open, sortedSlots } = this;
    const level = (this.levels.ofRequest[request] as number) + 1;
    const endPosition = this.levelStarts[level + 1] as number;
    const baseSlots = allocation.baseSlotsOf[request] as number[];
    const firstInterval = allocation.intervals.firstOf[request] as number;
    this.currentPositions[request] ??= baseSlots.map((baseSlot) => this.positionOf(baseSlot + firstInterval, level));
    const positions = this.currentPositions[request];
    let earliestInterval = allocation.intervals.endOf[request] as number;
    let earliestSlot: number | undefined;
    for (let replica = 0; replica < baseSlots.length; replica++) {
      let position = open.firstFrom(positions[replica] as number);
      for (; position < endPosition; position = open.firstFrom(position + 1)) {
        const slot = sortedSlots[position] as number;
        const interval = slot - (baseSlots[replica] as number);
        if (interval >= earliestInterval) break;
        if (this.levels.ofSlot[slot] === NONE) open.remove(position);
        else if (allocation.headroomMs(request, interval) > 0) {
          earliestInterval = interval;
          earliestSlot = slot;
          break;
        }
      }
      positions[replica] = position;
    }
    return earliestSlot;
  }

  private stepFromSlot(slot: number): number | undefined {
    const { nextShare, shareMs, requestOf, baseSlotsOf, intervalCount } = this.allocation;
    const { ofRequest, ofSlot } = this.levels;
    const level = (ofSlot[slot] as number) + 1;
    const interval = slot % intervalCount;
    for (let share = this.currentShare[slot] as number; share !== NONE; share = nextShare[share] as number) {
      if (shareMs[share] === 0) continue;
      this.currentShare[slot] = share;
      const request = requestOf[share] as number;
      if (ofRequest[request] === level) return ~request;
      for (const baseSlot of baseSlotsOf[request] as number[]) {
        if (ofSlot[baseSlot + interval] === level) return baseSlot + interval;
      }
    }
    return undefined;
  }

  /** The position in `sortedSlots` of the level's first slot whose number is at least `slot`. */
  private positionOf(slot: number, level: number): number {
    const [start, end] = [this.levelStarts[level] as number, this.levelStarts[level + 1] as number];
    return binarySearch(start, end, (position) => (this.sortedSlots[position] as number) >= slot);
  }
}
