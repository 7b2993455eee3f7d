import type { ActorContext } from "../actor/actor.js";
import { Fifo } from "../actor/fifo.js";
import { Counter } from "../actor/metrics.js";
import { ClosedLoop, type ClosedLoopShare } from "./closed-loop.js";
import type { LoadGenerator, OnOutcome } from "./load-generator.js";
import type { Operation } from "./operation.js";

/** One request of a trace. A closed loop ignores `atMs`. A read of size 0 finds nothing. */
export type ReplayRow = readonly [atMs: number, kind: "read" | "update" | "delete", key: string, sizeBytes: number];

export type SubmitOperation = (operation: Operation, startMs: number, onSettled: OnOutcome) => void;

/** A load generator whose requests come from a trace, in batches that the controller sends. */
export interface Replay extends LoadGenerator {
  addRows(rows: readonly ReplayRow[], isLast: boolean): void;
}

const NO_KEYS: readonly string[] = [];
/** How many batches a client requests ahead of the one that it is using. */
const BATCHES_AHEAD = 3;

function operationOf([, kind, key, rowBytes]: ReplayRow): Operation {
  const sizeBytes = kind === "delete" ? 0 : rowBytes;
  const writtenBytes = kind === "read" ? 0 : sizeBytes;
  const findsNothing = kind === "read" && sizeBytes === 0;
  return { kind, key, otherKeys: NO_KEYS, scanLength: 0, sizeBytes, writtenBytes, findsNothing };
}

/** Starts each row at its time. A row delivered late counts as starved, and its latency still runs from its time. */
export class OpenLoopReplay implements Replay {
  private readonly rows = new Fifo<ReplayRow>();
  private inFlight = 0;
  private isExhausted = false;

  constructor(
    private readonly context: ActorContext,
    private readonly submit: SubmitOperation,
  ) {}

  start(): void {}

  addRows(rows: readonly ReplayRow[], isLast: boolean): void {
    const { context } = this;
    const wasIdle = this.rows.size === 0;
    for (const row of rows) {
      // A row that fell due while this client was paused is late because of the pause, so it is not starved.
      if (row[0] < context.now() && context.resumedAtMs !== context.now()) context.metrics.add(Counter.starvedRows, 1);
      this.rows.push(row);
    }
    this.isExhausted ||= isLast;
    if (wasIdle) this.scheduleNext();
  }

  private readonly arrive = (): void => {
    const row = this.rows.shift() as ReplayRow;
    this.inFlight++;
    this.submit(operationOf(row), row[0], this.onSettled);
    this.scheduleNext();
  };

  private readonly onSettled = (): void => {
    if (--this.inFlight === 0 && this.rows.size === 0 && this.isExhausted) this.context.finish();
  };

  private scheduleNext(): void {
    const next = this.rows.peek();
    if (next !== undefined) this.context.at(next[0], this.arrive);
    else if (this.inFlight === 0 && this.isExhausted) this.context.finish();
  }
}

/** Each thread takes the next row. The client requests another batch whenever it finishes one. */
export class ClosedLoopReplay implements Replay {
  private readonly batches = new Fifo<readonly ReplayRow[]>();
  private readonly loop: ClosedLoop;
  private readonly waiting: OnOutcome[] = [];
  private used = 0;
  private hasLast = false;
  private isRunning = false;

  constructor(
    private readonly context: ActorContext,
    private readonly share: Pick<ClosedLoopShare, "phases" | "endMs">,
    private readonly submit: SubmitOperation,
    private readonly requestBatch: () => void,
  ) {
    const isExhausted = (): boolean => this.hasLast && this.batches.size === 0;
    this.loop = new ClosedLoop(context, { ...share, isExhausted }, (_startMs, onSettled) => {
      if (this.batches.size > 0) this.issue(onSettled);
      else {
        context.metrics.add(Counter.starvedRows, 1);
        this.waiting.push(onSettled);
      }
    });
  }

  start(): void {
    if (this.share.phases.every(({ threads }) => threads === 0)) this.context.finish();
    else for (let batch = 0; batch <= BATCHES_AHEAD; batch++) this.requestBatch();
  }

  addRows(rows: readonly ReplayRow[], isLast: boolean): void {
    if (rows.length > 0) this.batches.push(rows);
    this.hasLast ||= isLast;
    if (!this.isRunning) this.loop.start();
    this.isRunning = true;
    while (this.waiting.length > 0 && this.batches.size > 0) this.issue(this.waiting.pop() as OnOutcome);
    // Wake the waiting threads, which find no rows left and exit.
    if (this.hasLast) for (const onSettled of this.waiting.splice(0)) onSettled("ok");
  }

  private issue(onSettled: OnOutcome): void {
    const batch = this.batches.peek() as readonly ReplayRow[];
    const row = batch[this.used++] as ReplayRow;
    if (this.used === batch.length) {
      this.batches.shift();
      this.used = 0;
      if (!this.hasLast) this.requestBatch();
    }
    this.submit(operationOf(row), this.context.now(), onSettled);
  }
}
