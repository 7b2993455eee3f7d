import { hashNumber } from "../../model/actor/random.js";
import { listError, type WeightedRequest } from "../instance.js";
import { type Intervals, intervalsAt } from "./epochs.js";

/** About 36 bytes a slot and 24 a share, which keeps a search under 2 GB. */
const SLOTS_MAX = 12_000_000;
const SHARES_MAX = 24_000_000;
/** A remainder below this fraction of the whole is a rounding error, and is taken as zero. */
const ROUNDING_SHARE = 1e-13;
export const NONE = -1;

/**
 * The flow in the network request → request in an interval → slot. A slot is one server during one interval, and a share
 * is the work of one request in one slot. Only shares that have held work are stored, in typed arrays, because the
 * possible shares are hundreds of times as many.
 */
export class Allocation {
  readonly intervals: Intervals;
  readonly intervalCount: number;
  /** The servers in use. Slot number = position in this list × intervalCount + interval. */
  readonly servers: readonly number[];
  /** By request: each replica's slot in interval 0. */
  readonly baseSlotsOf: ReadonlyArray<readonly number[]>;
  /** By request. */
  readonly unplacedMs: Float64Array;
  /** By slot. */
  readonly idleMs: Float64Array;
  readonly firstShare: Int32Array;
  /** By share. */
  nextShare = new Int32Array(0);
  requestOf = new Int32Array(0);
  shareMs = new Float64Array(0);
  private slotOf = new Int32Array(0);
  private shareCount = 0;
  /** A chained hash table of the shares, by request and interval. */
  private readonly buckets: Int32Array;
  private readonly hashOf: Int32Array;
  private nextInBucket = new Int32Array(0);

  constructor(
    readonly requests: readonly WeightedRequest[],
    objective: number,
  ) {
    this.intervals = intervalsAt(requests, objective);
    this.intervalCount = this.intervals.lengthsMs.length;
    const places = new Map<number, number>();
    this.baseSlotsOf = requests.map(({ servers }) =>
      servers.map((server) => {
        if (!places.has(server)) places.set(server, places.size);
        return (places.get(server) as number) * this.intervalCount;
      }),
    );
    this.servers = [...places.keys()];
    const slotCount = places.size * this.intervalCount;
    if (slotCount > SLOTS_MAX) throw this.tooLarge();
    this.unplacedMs = Float64Array.from(requests, ({ processingMs }) => processingMs);
    this.idleMs = new Float64Array(slotCount);
    for (let slot = 0; slot < slotCount; slot += this.intervalCount) this.idleMs.set(this.intervals.lengthsMs, slot);
    this.firstShare = new Int32Array(slotCount).fill(NONE);
    this.buckets = new Int32Array(2 ** Math.ceil(Math.log2(slotCount + requests.length))).fill(NONE);
    this.hashOf = Int32Array.from(requests, (_, request) => hashNumber(0, request));
    this.reserve(Math.min(SHARES_MAX, slotCount + requests.length));
  }

  /** How much more a request may run in an interval, given that it runs on one server at a time. */
  headroomMs(request: number, interval: number): number {
    const lengthMs = this.intervals.lengthsMs[interval] as number;
    let leftMs = lengthMs;
    let share = this.buckets[this.bucketOf(request, interval)] as number;
    // A request's intervals fall in different buckets, so the request alone identifies a share.
    for (; share !== NONE; share = this.nextInBucket[share] as number) {
      if (this.requestOf[share] === request) leftMs -= this.shareMs[share] as number;
    }
    return snapToZero(leftMs, lengthMs);
  }

  addWork(request: number, slot: number, workMs: number): void {
    const bucket = this.bucketOf(request, slot % this.intervalCount);
    let share = this.buckets[bucket] as number;
    while (share !== NONE && (this.requestOf[share] !== request || this.slotOf[share] !== slot)) {
      share = this.nextInBucket[share] as number;
    }
    if (share === NONE) share = this.addShare(request, slot, bucket);
    this.shareMs[share] = (this.shareMs[share] as number) + workMs;
  }

  removeWork(share: number, workMs: number): void {
    const heldMs = this.shareMs[share] as number;
    this.shareMs[share] = snapToZero(heldMs - workMs, heldMs);
  }

  /** Updates the two ends of an augmenting path: the request has less work unplaced, and the slot less idle time. */
  updateEnds(request: number, slot: number, workMs: number): void {
    const { processingMs } = this.requests[request] as WeightedRequest;
    const lengthMs = this.intervals.lengthsMs[slot % this.intervalCount] as number;
    this.unplacedMs[request] = snapToZero((this.unplacedMs[request] as number) - workMs, processingMs);
    this.idleMs[slot] = snapToZero((this.idleMs[slot] as number) - workMs, lengthMs);
  }

  private bucketOf(request: number, interval: number): number {
    return ((this.hashOf[request] as number) + interval) & (this.buckets.length - 1);
  }

  private addShare(request: number, slot: number, bucket: number): number {
    if (this.shareCount === SHARES_MAX) throw this.tooLarge();
    if (this.shareCount === this.shareMs.length) this.reserve(Math.min(SHARES_MAX, 2 * this.shareCount));
    const share = this.shareCount++;
    this.requestOf[share] = request;
    this.slotOf[share] = slot;
    this.nextShare[share] = this.firstShare[slot] as number;
    this.firstShare[slot] = share;
    this.nextInBucket[share] = this.buckets[bucket] as number;
    this.buckets[bucket] = share;
    return share;
  }

  private reserve(capacity: number): void {
    this.nextShare = copyInto(new Int32Array(capacity), this.nextShare);
    this.requestOf = copyInto(new Int32Array(capacity), this.requestOf);
    this.shareMs = copyInto(new Float64Array(capacity), this.shareMs);
    this.slotOf = copyInto(new Int32Array(capacity), this.slotOf);
    this.nextInBucket = copyInto(new Int32Array(capacity), this.nextInBucket);
  }

  private tooLarge(): Error {
    return listError(
      `${this.requests.length} overlapping requests on ${this.servers.length} servers need more memory than the ` +
        "preemptive bound may take. Take a shorter part of the list.",
    );
  }
}

function snapToZero(leftMs: number, wholeMs: number): number {
  return leftMs > ROUNDING_SHARE * wholeMs ? leftMs : 0;
}

function copyInto<Numbers extends Int32Array | Float64Array>(larger: Numbers, values: Numbers): Numbers {
  larger.set(values);
  return larger;
}
