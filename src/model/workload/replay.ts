import type { ActorContext } from "../actor/actor.js";
import { Fifo } from "../actor/fifo.js";
import { Counter, type Outcome } from "../actor/metrics.js";
import { ClosedLoop, type ClosedLoopShare } from "./closed-loop.js";
import type { Load } from "./load.js";
import type { Operation } from "./operation.js";

/** One request of a trace. `atMs` means nothing to a closed loop. */
export type ReplayRow = readonly [atMs: number, kind: "read" | "update" | "delete", key: string, sizeBytes: number];

export type Perform = (operation: Operation, startMs: number, onSettled: (outcome: Outcome) => void) => void;

/** A load whose requests are dealt to it by the feeder of a trace. */
export interface Replay extends Load {
  take(rows: readonly ReplayRow[], isLast: boolean): void;
}

const NO_KEYS: readonly string[] = [];
/** One batch to work on, and this many more on their way. */
const BATCHES_AHEAD = 3;

function operationOf([, kind, key, sizeBytes]: ReplayRow): Operation {
  const carried = kind === "delete" ? 0 : sizeBytes;
  return {
    kind,
    key,
    otherKeys: NO_KEYS,
    scanLength: 0,
    sizeBytes: carried,
    writtenBytes: kind === "read" ? 0 : carried,
  };
}

/** An open loop: each row starts at its time. One that comes after its time is counted, and its latency runs from then. */
export class TimedReplay implements Replay {
  private readonly rows = new Fifo<ReplayRow>();
  private inFlight = 0;
  private isSpent = false;

  constructor(
    private readonly context: ActorContext,
    private readonly perform: Perform,
  ) {}

  start(): void {}

  take(rows: readonly ReplayRow[], isLast: boolean): void {
    const { context } = this;
    const wasIdle = this.rows.size === 0;
    for (const row of rows) {
      // One that fell due while this client was paused was not the feeder's fault.
      if (row[0] < context.now() && context.resumedAtMs !== context.now()) context.metrics.add(Counter.starvedRows, 1);
      this.rows.push(row);
    }
    this.isSpent ||= isLast;
    if (wasIdle) this.scheduleNext();
  }

  private readonly arrive = (): void => {
    const row = this.rows.shift() as ReplayRow;
    this.inFlight++;
    this.perform(operationOf(row), row[0], this.onSettled);
    this.scheduleNext();
  };

  private readonly onSettled = (): void => {
    if (--this.inFlight === 0 && this.rows.size === 0 && this.isSpent) this.context.finish();
  };

  private scheduleNext(): void {
    const next = this.rows.peek();
    if (next !== undefined) this.context.at(next[0], this.arrive);
    else if (this.inFlight === 0 && this.isSpent) this.context.finish();
  }
}

/** A closed loop: each thread takes the next row. The client asks for a batch each time that it has used one up. */
export class LoopReplay implements Replay {
  private readonly batches = new Fifo<readonly ReplayRow[]>();
  private readonly loop: ClosedLoop;
  private readonly waiting: Array<(outcome: Outcome) => void> = [];
  private used = 0;
  private hasLast = false;
  private isRunning = false;

  constructor(
    private readonly context: ActorContext,
    private readonly share: Pick<ClosedLoopShare, "shifts" | "endMs">,
    private readonly perform: Perform,
    private readonly askForBatch: () => void,
  ) {
    const isSpent = (): boolean => this.hasLast && this.batches.size === 0;
    this.loop = new ClosedLoop(context, { ...share, isSpent }, (_startMs, onSettled) => {
      if (this.batches.size > 0) this.issue(onSettled);
      else {
        context.metrics.add(Counter.starvedRows, 1);
        this.waiting.push(onSettled);
      }
    });
  }

  start(): void {
    if (this.share.shifts.every(({ threads }) => threads === 0)) this.context.finish();
    else for (let batch = 0; batch <= BATCHES_AHEAD; batch++) this.askForBatch();
  }

  take(rows: readonly ReplayRow[], isLast: boolean): void {
    if (rows.length > 0) this.batches.push(rows);
    this.hasLast ||= isLast;
    if (!this.isRunning) this.loop.start();
    this.isRunning = true;
    while (this.waiting.length > 0 && this.batches.size > 0)
      this.issue(this.waiting.pop() as (outcome: Outcome) => void);
    // With nothing left to issue, these threads retire.
    if (this.hasLast) for (const onSettled of this.waiting.splice(0)) onSettled("ok");
  }

  private issue(onSettled: (outcome: Outcome) => void): void {
    const batch = this.batches.peek() as readonly ReplayRow[];
    const row = batch[this.used++] as ReplayRow;
    if (this.used === batch.length) {
      this.batches.shift();
      this.used = 0;
      if (!this.hasLast) this.askForBatch();
    }
    this.perform(operationOf(row), this.context.now(), onSettled);
  }
}
