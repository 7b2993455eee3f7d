import type { FaultEvent } from "../../run/faults/fault-injector.js";
import { isUndo } from "../../scenario/faults/verbs.js";
import type { Overload } from "./api.js";

/** An overload is reported once it has lasted for this many readings after an undo, and only if it began within as many. */
const READINGS = 6;
/** Requests for each slot of the busiest server. */
const SATURATED_PRESSURE = 0.9;
const QUEUED_PRESSURE = 10;
/** A closed loop may keep long queues by design, so a queue must also be this many times what it was before any fault. */
const TIMES_USUAL = 3;
const FAILED_SHARE_MIN = 0.05;
/** The trend of the queues is taken over at most this many readings since the undo. */
const TREND_READINGS = 20;
/** Queues count as shrinking if they lost this share of their length in that time. */
const SHRINKING_SHARE = 0.02;

/** The cluster during one point of the charts. */
export interface Reading {
  /** When the servers' queues were measured. */
  readonly atMs: number;
  /** Of the busiest server that is up, as `Gauges` defines it. */
  readonly pressure: number;
  /** In all servers' queues. */
  readonly waiting: number;
  readonly failedShare: number;
}

/** Notices when an undo does not end an overload, since an empty list of faults would otherwise suggest that all is well. */
export class LastingOverload {
  private readonly recent: Reading[] = [];
  /** Undefined until the first fault. */
  private usualPressure: number | undefined;
  private overloadedReadings = 0;
  private undo: { readonly text: string; readonly atMs: number; readings: number } | undefined;

  /** A new load counts as an undo if the cluster is overloaded, because it is the usual remedy. */
  onFault({ verb, target, changesLoad }: FaultEvent, atMs: number): void {
    this.usualPressure ??= Math.max(0, ...this.recent.slice(-READINGS).map(({ pressure }) => pressure));
    if (isUndo(verb) || verb.name === "reset" || (changesLoad && this.overloadedReadings > 0))
      this.undo = { text: verb.label.replace("%", () => target), atMs, readings: 0 };
    // An overload that begins after a later fault is that fault's.
    else if (this.overloadedReadings === 0) this.undo = undefined;
  }

  add(reading: Reading): void {
    const { pressure, failedShare } = reading;
    const isQueued = pressure > Math.max(QUEUED_PRESSURE, TIMES_USUAL * (this.usualPressure ?? pressure));
    const isOverloaded = isQueued || (pressure >= SATURATED_PRESSURE && failedShare >= FAILED_SHARE_MIN);
    if (this.recent.push(reading) > TREND_READINGS) this.recent.shift();
    this.overloadedReadings = isOverloaded ? this.overloadedReadings + 1 : 0;
    if (this.undo !== undefined && ++this.undo.readings > READINGS && !isOverloaded) this.undo = undefined;
  }

  state(): Overload | null {
    const { undo, recent } = this;
    if (undo === undefined || Math.min(undo.readings, this.overloadedReadings) < READINGS) return null;
    const since = recent.filter(({ atMs }) => atMs > undo.atMs);
    const [first, last] = [since[0] ?? recent[0], recent.at(-1)] as [Reading, Reading];
    const lost = first.waiting - last.waiting;
    const isShrinking = lost > SHRINKING_SHARE * first.waiting && last.waiting > 0;
    return {
      undo: undo.text,
      undoneAtMs: Math.round(undo.atMs),
      waiting: Math.round(last.waiting),
      failedShare: Number(last.failedShare.toFixed(3)),
      drainsInMs: isShrinking ? Math.round((last.waiting * (last.atMs - first.atMs)) / lost) : null,
    };
  }
}
