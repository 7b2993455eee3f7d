import type { Address } from "../model/actor/actor.js";
import {
  type Candidate,
  type CompletedRequest,
  Counter,
  type MetricsSink,
  type OperationKind,
  type Outcome,
} from "../model/actor/metrics.js";
import type { CounterStore } from "./counter-store.js";
import type { Span } from "./spans.js";

/** What the actors of one host measure together. `kind` is a position in `OPERATION_KINDS`. */
export interface HostMeasures {
  readonly counterStore: CounterStore;
  /** What summary figures cover: from the end of the warm-up to the end of arrivals. */
  readonly window: Span;
  readonly time: { readonly nowMs: number };
  onIssued(kind: number, startMs: number): void;
  onSettled(client: Address, kind: number, request: CompletedRequest, outcome: Outcome, workMs: number): void;
  onConsidered(candidate: Candidate): void;
  onWitnessed(steps: Uint8Array): void;
}

/** Keeps one actor's counters, and passes the rest on to its host. */
export class ActorSink implements MetricsSink {
  changed = false;
  readonly totals: Float64Array;
  private running = 0;
  private waiting = 0;
  private cachedBytes = 0;
  private sampledAtMs = Number.NaN;
  private occupiedSinceMs = Number.NaN;

  constructor(
    private readonly host: HostMeasures,
    private readonly actor: Address,
  ) {
    this.totals = host.counterStore.totalsOf(actor);
  }

  recordIssue(kind: OperationKind, startMs: number): void {
    const { host } = this;
    const counter = Counter[kind];
    this.add(Counter.issued, 1);
    if (startMs >= host.window.startMs) this.add(counter, 1);
    host.counterStore.commit?.();
    host.onIssued(counter - Counter.read, startMs);
  }

  recordCompletion(request: CompletedRequest, outcome: Outcome, workMs: number): void {
    const { host } = this;
    const { nowMs } = host.time;
    // Unfinished requests have no counter: they are whatever the others leave over, even after a kill.
    if (outcome !== "unfinished") this.add(Counter[outcome], 1);
    if (outcome === "ok" && nowMs >= host.window.startMs && nowMs <= host.window.endMs) this.add(Counter.okInWindow, 1);
    host.counterStore.commit?.();
    host.onSettled(this.actor, Counter[request.kind] - Counter.read, request, outcome, workMs);
  }

  recordCandidate(candidate: Candidate): void {
    if (this.host.time.nowMs >= this.host.window.startMs) this.host.onConsidered(candidate);
  }

  recordOccupancy(running: number, waiting: number): void {
    const { nowMs } = this.host.time;
    this.sumOccupancy(nowMs);
    this.running = running;
    this.waiting = waiting;
    if (waiting > this.total(Counter.waitingMax) && nowMs >= this.host.window.startMs) {
      this.totals[Counter.waitingMax] = waiting;
    }
  }

  recordCacheSize(bytes: number): void {
    if (this.cachedBytes === 0) this.sampledAtMs = this.host.time.nowMs;
    this.cachedBytes = bytes;
  }

  recordHistory(steps: Uint8Array): void {
    this.host.onWitnessed(steps);
  }

  /** The actor has crashed. */
  onCrash(): void {
    this.sumLevels(this.host.time.nowMs);
    this.recordOccupancy(0, 0);
    this.recordCacheSize(0);
  }

  /** Books the time since the last change, so that a sample finds all of its interval. */
  sumLevels(untilMs: number): void {
    this.sumOccupancy(untilMs);
    if (this.cachedBytes > 0) this.add(Counter.cacheByteMs, this.cachedBytes * (untilMs - this.sampledAtMs));
    this.sampledAtMs = untilMs;
  }

  private sumOccupancy(untilMs: number): void {
    const { running, waiting, occupiedSinceMs } = this;
    this.occupiedSinceMs = untilMs;
    if (running === 0) return;
    this.add(Counter.runningMs, running * (untilMs - occupiedSinceMs));
    if (waiting === 0) return;
    this.add(Counter.waitingMs, waiting * (untilMs - occupiedSinceMs));
    this.add(Counter.waitingInWindowMs, waiting * this.withinWindowMs(occupiedSinceMs, untilMs));
  }

  recordBusy(startMs: number, endMs: number): void {
    this.add(Counter.busyMs, this.withinWindowMs(startMs, endMs));
    this.host.counterStore.commit?.();
  }

  add(counter: number, amount: number): void {
    (this.totals[counter] as number) += amount;
    this.changed = true;
  }

  total(counter: number): number {
    return this.totals[counter] as number;
  }

  private withinWindowMs(startMs: number, endMs: number): number {
    const { window } = this.host;
    return Math.max(0, Math.min(endMs, window.endMs) - Math.max(startMs, window.startMs));
  }
}
