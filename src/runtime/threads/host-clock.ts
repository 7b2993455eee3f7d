import { type Clock, monotonicMs } from "../clock.js";
import { WAKE_EARLY_WALL_MS } from "../host-loop.js";
import { HostState, SharedClock, type SharedClockMemory } from "./shared-clock.js";

/** A controller that falls this far behind with the hosts' samples holds the clock, so that they cannot pile up. */
const REPORT_LAG_WALL_MS_MAX = 1000;

/** One host's use of the shared clock: it publishes the host's deadlines, and waits for the host's next turn. */
export class HostClock implements Clock {
  private readonly shared: SharedClock;
  private readonly reportLagMsMax: number;
  private readonly cores: number;
  /** The batches written to other hosts' inboxes in this turn. They are posted together at its end. */
  private readonly receivers: number[] = [];
  private readonly receiversDueMs: number[] = [];

  constructor(
    memory: SharedClockMemory,
    private readonly index: number,
  ) {
    this.shared = new SharedClock(memory);
    this.cores = memory.cores;
    this.reportLagMsMax = REPORT_LAG_WALL_MS_MAX / memory.slowdown;
  }

  nowMs(): number {
    const { shared } = this;
    shared.table.lock(this.index);
    const nowMs = shared.read();
    shared.unlock();
    return nowMs;
  }

  readFor(dueMs: number, unsentMs: number): number {
    const { shared, index } = this;
    shared.table.lock(index);
    this.publish(Math.min(dueMs, unsentMs));
    const nowMs = shared.readFor(dueMs);
    shared.unlock();
    return nowMs;
  }

  onBatchWritten(receiver: number, dueMs: number): void {
    this.receivers.push(receiver);
    this.receiversDueMs.push(dueMs);
  }

  /** A parked host does not read its inbox, so a full one would never empty. */
  onInboxFull(receiver: number): void {
    const { shared } = this;
    shared.table.lock(this.index);
    shared.wake(receiver);
    shared.unlock();
  }

  /** Comes before each report is sent. An urgent one holds the clock until the controller has handled it. */
  beforeReport(isUrgent: boolean): void {
    const { shared, index } = this;
    shared.table.lock(index);
    shared.beginTransit(index, shared.latestMs + (isUrgent ? 0 : this.reportLagMsMax));
    shared.unlock();
  }

  /** The caller must then read its whole inbox. Its row keeps holding the clock for those inputs until it has. */
  beforeReadingInbox(): void {
    const { shared, index } = this;
    if (shared.postedMs[index] === Number.POSITIVE_INFINITY) return;
    shared.table.lock(index);
    shared.postedMs[index] = Number.POSITIVE_INFINITY;
    shared.unlock();
  }

  /** Waits until the host's deadline or its next input is due, or until `untilWallMs`. It may return early. */
  waitForTurn(deadlineMs: number, untilWallMs: number): void {
    const { shared, index } = this;
    const { states } = shared;
    shared.table.lock(index);
    this.publish(deadlineMs);
    const position = shared.wakeFront(index);
    const dueWallMs = position < 0 ? Number.POSITIVE_INFINITY : shared.wallMsAt(shared.table.dueMs[index] as number);
    const state = position < 0 ? HostState.parked : HostState.timed;
    states[index] = state;
    shared.unlock();

    const wakeWallMs = Math.min(dueWallMs, untilWallMs);
    const spins = position >= 0 && position < this.cores;
    const sleepWallMs = wakeWallMs - monotonicMs() - (spins ? WAKE_EARLY_WALL_MS : 0);
    if (sleepWallMs > 0) Atomics.wait(states, index, state, sleepWallMs);
    if (spins) while (Atomics.load(states, index) === state && monotonicMs() < wakeWallMs);
    Atomics.store(states, index, HostState.awake);
  }

  private publish(deadlineMs: number): void {
    const { shared, index, receivers } = this;
    while (receivers.length > 0) shared.post(receivers.pop() as number, this.receiversDueMs.pop() as number);
    shared.table.set(index, Math.min(deadlineMs, shared.postedMs[index] as number));
  }
}
