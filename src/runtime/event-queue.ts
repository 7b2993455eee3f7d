import type { Address, Timer } from "../model/actor/actor.js";
import { Fifo } from "../model/actor/fifo.js";
import { DeadlineHeap } from "./deadline-heap.js";

/** Packets past this many waiting events are dropped and counted, so that memory stays bounded. */
const QUEUE_SIZE_MAX = 1_000_000;
const SPARE_PACKETS_MAX = 1024;
const CANCELLED_BEFORE_SWEEP_MIN = 1024;
/** A delay shorter than this counts as none, because no run could get through a sequence of them. */
export const INSTANT_MS = 0.001;

/** A timer, or a packet that is not yet due. One class serves both, which keeps the host's loop monomorphic. */
export class QueuedEvent implements Timer {
  pending = true;
  /** A timer that came due while its actor was paused has left the queue, but can still be cancelled. */
  isCancelled = false;
  /** Set once a packet has crossed its receiver's link, so that it does not queue for it again. */
  isAdmitted = false;

  constructor(
    private readonly queue: EventQueue,
    public actor: Address,
    readonly callback: (() => void) | null,
    public from: Address,
    public sentAtMs: number,
    public dueAtMs: number,
    public payload: Uint8Array | null,
    /** 0 unless its receiver is charged for it. */
    public sizeBytes: number,
    /** As in a `Packet`. A timer with no delay passes on the number of the event that set it. */
    public instantHops: number,
  ) {}

  cancel(): void {
    this.isCancelled = true;
    if (!this.pending) return;
    this.pending = false;
    this.queue.noteCancelled();
  }
}

/** The timers and packets that are waiting on one host, in order of time. */
export class EventQueue {
  private readonly heap = new DeadlineHeap<QueuedEvent>();
  /** Under a constant delay, packets come due in the order of sending and need no heap. They go before timers on a tie. */
  private readonly packetsInOrder = new Fifo<QueuedEvent>();
  private lastInOrderMs = Number.NEGATIVE_INFINITY;
  private cancelled = 0;
  /** Delivered packets, which are used again because a new one takes three allocations. */
  private readonly sparePackets: QueuedEvent[] = [];
  nextDeadlineMs = Number.POSITIVE_INFINITY;
  /** The `instantHops` of the event that is running. */
  runningHops = 0;
  private runningDueMs = 0;
  private runningAtMs = 0;

  /** Tells the queue what causes the timers that are set from now on. */
  noteRunning(atMs: number, dueMs = atMs, instantHops = 0): void {
    this.runningAtMs = atMs;
    this.runningDueMs = dueMs;
    this.runningHops = instantHops;
  }

  /**
   * A timer may be set for a time before its cause was due, as when a client catches up after a pause. No machine could
   * have fired it then, so it is ordered by its deadline, but is late only from when its cause was due.
   */
  addTimer(actor: Address, deadlineMs: number, callback: () => void): Timer {
    if (Number.isNaN(deadlineMs)) throw new RangeError("a timer's deadline is not a number");
    const dueAtMs = Math.max(deadlineMs, this.runningDueMs);
    const instantHops = deadlineMs - this.runningAtMs < INSTANT_MS ? this.runningHops : 0;
    const timer = new QueuedEvent(this, actor, callback, actor, Number.NaN, dueAtMs, null, 0, instantHops);
    this.heap.push(deadlineMs, timer);
    if (deadlineMs < this.nextDeadlineMs) this.nextDeadlineMs = deadlineMs;
    return timer;
  }

  /** Returns false if there is no room. */
  addPacket(
    from: Address,
    to: Address,
    sentAtMs: number,
    dueAtMs: number,
    payload: Uint8Array,
    sizeBytes = 0,
    instantHops = 0,
  ): boolean {
    if (this.heap.size + this.packetsInOrder.size >= QUEUE_SIZE_MAX) return false;
    const packet = this.sparePackets.pop() ?? new QueuedEvent(this, to, null, from, Number.NaN, Number.NaN, null, 0, 0);
    packet.pending = true;
    packet.isAdmitted = false;
    packet.actor = to;
    packet.from = from;
    packet.sentAtMs = sentAtMs;
    packet.dueAtMs = dueAtMs;
    packet.payload = payload;
    packet.sizeBytes = sizeBytes;
    packet.instantHops = instantHops;
    if (dueAtMs < this.lastInOrderMs) this.heap.push(dueAtMs, packet);
    else {
      this.packetsInOrder.push(packet);
      this.lastInOrderMs = dueAtMs;
    }
    if (dueAtMs < this.nextDeadlineMs) this.nextDeadlineMs = dueAtMs;
    return true;
  }

  /** Queues a packet again, until its last byte has crossed the receiver's link. */
  addAdmitted(packet: QueuedEvent, dueAtMs: number): void {
    packet.pending = true;
    packet.dueAtMs = dueAtMs;
    packet.isAdmitted = true;
    this.heap.push(dueAtMs, packet);
    if (dueAtMs < this.nextDeadlineMs) this.nextDeadlineMs = dueAtMs;
  }

  /** Takes back a packet that has been delivered. The caller must not use it again. */
  recycle(packet: QueuedEvent): void {
    packet.payload = null;
    if (this.sparePackets.length < SPARE_PACKETS_MAX) this.sparePackets.push(packet);
  }

  /** Removes the earliest event, and returns it unless it was cancelled. */
  takeNext(): QueuedEvent | undefined {
    const { packetsInOrder, heap } = this;
    const packet = packetsInOrder.peek();
    const isPacketNext = packet !== undefined && packet.dueAtMs === this.nextDeadlineMs;
    const event = isPacketNext ? (packetsInOrder.shift() as QueuedEvent) : heap.pop();
    this.findNextDeadline();
    if (!event.pending) {
      this.cancelled--;
      return undefined;
    }
    event.pending = false;
    return event;
  }

  /** Removes cancelled timers from the front, so that a host is not woken for them. */
  dropCancelled(): void {
    while (this.heap.peek()?.pending === false) {
      this.heap.pop();
      this.cancelled--;
      this.findNextDeadline();
    }
  }

  dropAllFor(actor: Address): void {
    this.sweep((event) => event.actor === actor);
  }

  noteCancelled(): void {
    this.cancelled++;
    if (this.cancelled > CANCELLED_BEFORE_SWEEP_MIN && this.cancelled * 2 > this.heap.size) {
      this.sweep(() => false);
    }
  }

  private sweep(alsoUnwanted: (event: QueuedEvent) => boolean): void {
    this.heap.removeWhere((event) => !event.pending || alsoUnwanted(event));
    for (let left = this.packetsInOrder.size; left > 0; left--) {
      const packet = this.packetsInOrder.shift() as QueuedEvent;
      if (!alsoUnwanted(packet)) this.packetsInOrder.push(packet);
    }
    this.cancelled = 0;
    this.findNextDeadline();
  }

  private findNextDeadline(): void {
    const packet = this.packetsInOrder.peek();
    const heapMs = this.heap.nextDeadlineMs;
    this.nextDeadlineMs = packet !== undefined && packet.dueAtMs < heapMs ? packet.dueAtMs : heapMs;
  }
}
