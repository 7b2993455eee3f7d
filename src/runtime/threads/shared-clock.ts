import type { tailrace as wire } from "#wire";
import { monotonicMs } from "../clock.js";
import { CATCH_UP_WALL_MS } from "../dilation.js";
import { hostCountOf } from "../launcher.js";
import { isTimerCoarse } from "../timer-resolution.js";
import { DeadlineTable } from "./deadline-table.js";

/** What a host's thread is doing. The thread sleeps on this very word. */
export const HostState = {
  /** Not started yet, dead, or in another process. */
  absent: 0,
  /** It will look at the table again before it next sleeps. */
  awake: 1,
  /** It waits on a real timer for its deadline. */
  timed: 2,
  /** It waits for another thread to wake it. */
  parked: 3,
} as const;

/** The positions in `SharedClock.times`. */
export const Time = {
  /** When time zero would have been, if the clock had never been held. */
  originWall: 0,
  /** The latest reading that any thread has taken. No host has run an event that was due later. */
  latest: 1,
  tolerance: 2,
  /** The owner lets no host run past this. */
  ownerHold: 3,
  /** The earliest of the holds for reports that the controller has not handled. */
  reportHold: 4,
  /** When the earliest packet for another process is due, of those that the owner has not collected. */
  outgoing: 5,
  /** The owner is to be woken once no host's deadline is before this. NaN if it is not to be woken. */
  wakeOwner: 6,
} as const;
const TIMES = 7;
const NEVER = Number.POSITIVE_INFINITY;

export interface SharedClockMemory {
  readonly hostCount: number;
  readonly slowdown: number;
  readonly lookaheadMs: number;
  readonly cores: number;
  readonly table: SharedArrayBuffer;
  readonly times: SharedArrayBuffer;
  readonly words: SharedArrayBuffer;
}

export function allocateSharedClock(setup: wire.HostSetup, cores: number): SharedClockMemory {
  const { slowdown, lookaheadMs } = setup;
  const hostCount = hostCountOf(setup);
  const times = new SharedArrayBuffer(8 * (TIMES + 2 * hostCount));
  new Float64Array(times).fill(NEVER).set([0, 0, 0, 0, NEVER, NEVER, Number.NaN]);
  const table = DeadlineTable.allocate(hostCount).memory;
  return { hostCount, slowdown, lookaheadMs, cores, table, times, words: new SharedArrayBuffer(8 * hostCount) };
}

/**
 * The adaptive clock that the threads of one process share. A table holds when each host next has something to do. No
 * message takes less than the lookahead, so the clock runs with the wall clock up to the earliest of those deadlines
 * plus the lookahead and the tolerance, and is held there. A host may run every event that is due by its reading.
 *
 * Only the few hosts at the front of the table wait on real timers. If all did, each hold would wake them all too early,
 * and they would take the cores from the host that is behind. The rest are parked until they reach the front.
 *
 * Everything here needs the table's lock.
 */
export class SharedClock {
  readonly table: DeadlineTable;
  readonly states: Int32Array;
  readonly times: Float64Array;
  /** For each host, the earliest due time among the inputs that it has not read yet. */
  readonly postedMs: Float64Array;
  /** This thread's last reading was the earlier of these: the wall clock's time, and the time up to which it is safe to run. */
  freeMs = Number.NaN;
  limitMs = Number.NaN;
  private readonly reportHoldsMs: Float64Array;
  private readonly unhandledReports: Int32Array;
  /** One more than there are cores, so that a core that comes free finds a host ready, unless that host would oversleep. */
  private readonly frontHosts: number;
  private readonly toWake: number[] = [];

  constructor(readonly memory: SharedClockMemory) {
    const { hostCount, cores, table, times, words } = memory;
    this.frontHosts = Math.min(hostCount, cores + (isTimerCoarse() ? 0 : 1));
    this.table = new DeadlineTable(table, hostCount);
    this.times = new Float64Array(times, 0, TIMES);
    this.postedMs = new Float64Array(times, 8 * TIMES, hostCount);
    this.reportHoldsMs = new Float64Array(times, 8 * (TIMES + hostCount));
    this.states = new Int32Array(words, 0, hostCount);
    this.unhandledReports = new Int32Array(words, 4 * hostCount);
  }

  get latestMs(): number {
    return this.times[Time.latest] as number;
  }

  get toleranceMs(): number {
    return this.times[Time.tolerance] as number;
  }

  /** No host here will do anything before this time, unless it is sent something new. */
  get earliestMs(): number {
    return Math.min(this.table.earliestMs, this.times[Time.reportHold] as number);
  }

  /** Lets the wall clock run on from this time. */
  setFree(scenarioMs: number): void {
    this.times[Time.originWall] = monotonicMs() - scenarioMs * this.memory.slowdown;
  }

  /** When the clock will reach this time, if it is not held before then. */
  wallMsAt(scenarioMs: number): number {
    return (this.times[Time.originWall] as number) + scenarioMs * this.memory.slowdown;
  }

  /**
   * The time up to which events may run now. Nothing watches the clock, so a hold is recorded by whoever reads it. A
   * reading must therefore come before any change that could end a hold.
   */
  read(wallMs = monotonicMs()): number {
    const { times, memory } = this;
    const { slowdown } = memory;
    const latestMs = times[Time.latest] as number;
    const earliestMs = Math.min(this.table.earliestMs, times[Time.outgoing] as number);
    const limitMs = Math.min(
      earliestMs + (memory.lookaheadMs + (times[Time.tolerance] as number)),
      times[Time.ownerHold] as number,
      times[Time.reportHold] as number,
    );
    this.limitMs = limitMs;
    const heldOriginWallMs = wallMs - CATCH_UP_WALL_MS - Math.max(limitMs, latestMs) * slowdown;
    if (heldOriginWallMs > (times[Time.originWall] as number)) times[Time.originWall] = heldOriginWallMs;
    this.freeMs = (wallMs - (times[Time.originWall] as number)) / slowdown;
    const readingMs = Math.min(this.freeMs, limitMs);
    if (readingMs > latestMs) times[Time.latest] = readingMs;
    return readingMs;
  }

  /** Tells the table that an input due at this time has been written to a host's inbox. */
  post(host: number, dueMs: number): void {
    const { table, states, postedMs } = this;
    if (states[host] === HostState.absent || dueMs >= (postedMs[host] as number)) return;
    postedMs[host] = dueMs;
    if (dueMs >= (table.dueMs[host] as number)) return;
    table.set(host, dueMs);
    this.restartTimer(host);
  }

  /** A host whose timer is no longer right must be woken like a parked host. */
  restartTimer(host: number): void {
    if (this.states[host] === HostState.timed) this.states[host] = HostState.parked;
  }

  hasUnhandledReports(host: number): boolean {
    return this.unhandledReports[host] !== 0;
  }

  /** Holds the clock at this time, at the latest, until `onReportHandled` has been called for each such report. */
  holdForReport(host: number, holdMs: number): void {
    const { times, reportHoldsMs } = this;
    (this.unhandledReports[host] as number)++;
    reportHoldsMs[host] = Math.min(reportHoldsMs[host] as number, holdMs);
    times[Time.reportHold] = Math.min(times[Time.reportHold] as number, holdMs);
  }

  onReportHandled(host: number): void {
    if (--(this.unhandledReports[host] as number) <= 0) this.releaseReports(host);
  }

  /** A host that starts holds the clock until it has built its actors. */
  addHost(host: number, atMs: number): void {
    this.states[host] = HostState.awake;
    this.table.set(host, atMs);
  }

  /** The host may have died at any instruction, so nothing that it was in the middle of is trusted. */
  removeHost(host: number): void {
    const { states } = this;
    states[host] = HostState.absent;
    this.postedMs[host] = NEVER;
    this.table.set(host, NEVER);
    this.releaseReports(host);
    for (const other of states.keys()) if (states[other] === HostState.awake) this.toWake.push(other);
  }

  wake(host: number): void {
    if ((this.states[host] as number) <= HostState.awake) return;
    this.states[host] = HostState.awake;
    this.toWake.push(host);
  }

  /** Wakes the parked hosts at the front of the table, after a reading. Returns the position of `self` among them, or -1. */
  wakeFront(self: number): number {
    const { states, limitMs } = this;
    const { dueMs, order } = this.table;
    const lastMs = this.freeMs > limitMs ? limitMs : Number.MAX_VALUE;
    let ownPosition = -1;
    for (let position = 0; position < this.frontHosts; position++) {
      const host = order[position] as number;
      if ((dueMs[host] as number) > lastMs) break;
      if (host === self) ownPosition = position;
      else if (states[host] === HostState.parked) this.wake(host);
    }
    return ownPosition;
  }

  /** Threads are woken only after the lock is released, because one may take this thread's core at once. */
  unlock(): void {
    const { toWake } = this;
    this.table.unlock();
    while (toWake.length > 0) Atomics.notify(this.states, toWake.shift() as number);
  }

  private releaseReports(host: number): void {
    this.unhandledReports[host] = 0;
    this.reportHoldsMs[host] = NEVER;
    this.times[Time.reportHold] = this.reportHoldsMs.reduce((leastMs, holdMs) => Math.min(leastMs, holdMs));
  }
}
