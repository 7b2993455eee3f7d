import { type Clock, justBefore, monotonicMs, NOT_YET } from "../clock.js";
import { ON_TIME_SHARE } from "../dilation.js";
import { wakeEarlyWallMs } from "../timer-resolution.js";
import { HostState, SharedClock, type SharedClockMemory, Time } from "./shared-clock.js";

/** A controller that falls this far behind with the hosts' samples holds the clock, so that they cannot pile up. */
const REPORT_LAG_WALL_MS_MAX = 1000;
/** A host that spins this long looks at the table again, in case it has left the front and should give up its core. */
const SPIN_WALL_MS_MAX = 0.2;
/** Stands for the receiver of a batch that goes to another process. */
export const ELSEWHERE = -1;

export interface ClockUser {
  /** Whether the host shares its owner's thread. It then sets no timer for an event that other hosts do not yet allow. */
  readonly isShared: boolean;
  wakeOwner(): void;
}

/**
 * One host's use of the shared clock. The host reads it once for each turn, and then runs the events that are due by that
 * reading without taking the lock.
 */
export class HostClock implements Clock {
  /** The reading for this turn. */
  readingMs = NOT_YET;
  /** The real time at which this turn began. */
  wallMs = Number.NaN;
  /** The time of the host's next command. No event that is due then or later runs before it. */
  commandMs = Number.POSITIVE_INFINITY;
  /** When the wait that follows this turn ends, unless the host is woken sooner. */
  wakeWallMs = Number.NaN;
  private readonly shared: SharedClock;
  /** The state in which the host waits for its next turn, which is `awake` if that turn has begun. */
  private waitingState: number = HostState.awake;
  private spins = false;
  private currentMs = 0;
  /** An event that is due after this time is nearly on time, and so runs at the reading itself. */
  private onTimeFromMs = Number.POSITIVE_INFINITY;
  private nextLagCheckMs = 0;
  /** The batches written to other hosts' inboxes in this turn. They are posted together at its end. */
  private readonly receivers: number[] = [];
  private readonly receiversDueMs: number[] = [];

  constructor(
    memory: SharedClockMemory,
    private readonly index: number,
    private readonly user: ClockUser,
  ) {
    this.shared = new SharedClock(memory);
  }

  nowMs(): number {
    return this.currentMs;
  }

  moveTo(scenarioMs: number): void {
    if (scenarioMs > this.currentMs) this.currentMs = scenarioMs;
  }

  /** The events that are due by this time run before the next command, and all others after it. */
  get beforeCommandMs(): number {
    return justBefore(this.commandMs);
  }

  readFor(dueMs: number): number {
    const untilMs = Math.min(this.readingMs, this.beforeCommandMs);
    if (dueMs > untilMs) return NOT_YET;
    this.moveTo(dueMs > this.onTimeFromMs ? untilMs : dueMs);
    return this.currentMs;
  }

  onBatchWritten(receiver: number, dueMs: number): void {
    this.receivers.push(receiver);
    this.receiversDueMs.push(dueMs);
  }

  /** A parked host does not read its inbox, so a full one would never empty. */
  onInboxFull(receiver: number): void {
    const { shared } = this;
    if (receiver === ELSEWHERE) {
      this.user.wakeOwner();
      return;
    }
    shared.table.lock(this.index);
    shared.wake(receiver);
    shared.unlock();
  }

  /**
   * Comes before each report is sent, and returns whether the controller must answer it. An urgent report ends the turn
   * and holds the clock at the present. Now and then another holds it further ahead, which bounds the controller's lag.
   */
  holdForReport(isUrgent: boolean): boolean {
    const { shared, index, currentMs } = this;
    if (!isUrgent && (currentMs < this.nextLagCheckMs || shared.hasUnhandledReports(index))) return false;
    const lagMsMax = REPORT_LAG_WALL_MS_MAX / shared.memory.slowdown;
    if (isUrgent) this.readingMs = Math.min(this.readingMs, currentMs);
    else this.nextLagCheckMs = currentMs + lagMsMax / 2;
    shared.table.lock(index);
    shared.holdForReport(index, isUrgent ? currentMs : currentMs + lagMsMax);
    shared.unlock();
    return true;
  }

  /** The caller must then read its whole inbox. Its row keeps holding the clock for those inputs until it has. */
  beginTurn(): void {
    const { shared } = this;
    shared.table.lock(this.index);
    this.takeReading(shared.read(this.noteWallTime()));
    shared.unlock();
  }

  noteWallTime(): number {
    this.wallMs = monotonicMs();
    return this.wallMs;
  }

  /** The next turn is to begin once the host's deadline, an input or a command is due, or at `untilWallMs`. */
  endTurn(deadlineMs: number, untilWallMs: number): void {
    const { shared, index } = this;
    const { states, times, table } = shared;
    table.lock(index);
    const wallMs = this.noteWallTime();
    shared.read(wallMs);
    const dueMs = this.publish(Math.min(deadlineMs, this.commandMs));
    const readingMs = shared.read(wallMs);
    const position = shared.wakeFront(index);
    const isTimed = position >= 0 && !(this.user.isShared && dueMs > shared.limitMs);
    if (dueMs <= readingMs) this.takeReading(readingMs);
    else this.waitingState = isTimed ? HostState.timed : HostState.parked;
    states[index] = this.waitingState;
    this.wakeWallMs = isTimed ? Math.min(shared.wallMsAt(dueMs), untilWallMs) : untilWallMs;
    this.spins = isTimed && position < shared.memory.cores;
    const wakesOwner = table.earliestMs >= Math.min(times[Time.wakeOwner] as number, times[Time.outgoing] as number);
    if (wakesOwner) times[Time.wakeOwner] = Number.NaN;
    shared.unlock();
    if (wakesOwner) this.user.wakeOwner();
  }

  /** Whether the host has ended its turn, and has not been woken since. */
  get isWaiting(): boolean {
    return Atomics.load(this.shared.states, this.index) !== HostState.awake;
  }

  /** Blocks until the next turn, and begins it. It may begin it early. */
  waitForTurn(): void {
    const { index, waitingState, wakeWallMs, spins } = this;
    const { states } = this.shared;
    if (waitingState === HostState.awake) return;
    const sleepWallMs = wakeWallMs - monotonicMs() - (spins ? wakeEarlyWallMs() : 0);
    if (sleepWallMs > 0) Atomics.wait(states, index, waitingState, sleepWallMs);
    if (spins) {
      const endWallMs = Math.min(wakeWallMs, monotonicMs() + SPIN_WALL_MS_MAX);
      while (Atomics.load(states, index) === waitingState && monotonicMs() < endWallMs);
    }
    Atomics.store(states, index, HostState.awake);
    this.beginTurn();
  }

  private takeReading(readingMs: number): void {
    const { shared } = this;
    shared.postedMs[this.index] = Number.POSITIVE_INFINITY;
    this.readingMs = readingMs;
    this.waitingState = HostState.awake;
    this.onTimeFromMs = shared.freeMs - ON_TIME_SHARE * shared.toleranceMs;
  }

  /** The receivers' rows are lowered before this host's is raised, so that some row covers every event at all times. */
  private publish(deadlineMs: number): number {
    const { shared, index, receivers } = this;
    while (receivers.length > 0) {
      const receiver = receivers.pop() as number;
      const dueMs = this.receiversDueMs.pop() as number;
      if (receiver !== ELSEWHERE) shared.post(receiver, dueMs);
      else shared.times[Time.outgoing] = Math.min(shared.times[Time.outgoing] as number, dueMs);
    }
    const dueMs = Math.min(deadlineMs, shared.postedMs[index] as number);
    shared.table.set(index, dueMs);
    return dueMs;
  }
}
