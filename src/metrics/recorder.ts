import type { tailrace as wire } from "#wire";
import type { Address } from "../actor/actor.js";
import { Counter, type MetricsSink, OPERATION_KINDS, type OperationKind, type Outcome } from "../actor/metrics.js";
import { BucketCounts } from "./buckets.js";
import type { Ledger } from "./ledger.js";

/** The span that summary figures cover: from the end of the warm-up to the end of arrivals. */
export interface Window {
  readonly windowStartMs: number;
  readonly windowEndMs: number;
}

interface Time {
  readonly nowMs: number;
}

/** Gathers what the actors of one host measure, until the next sample takes it away. */
export class Recorder {
  readonly latency = OPERATION_KINDS.map(() => new BucketCounts());
  readonly warmupLatency = new BucketCounts();
  readonly stretch = new BucketCounts();
  readonly lateness = new BucketCounts();
  droppedPackets = 0;
  private readonly sinks = new Map<Address, ActorSink>();

  constructor(
    readonly ledger: Ledger,
    readonly window: Window,
    readonly time: Time,
  ) {}

  sinkOf(actor: Address): MetricsSink {
    const sink = this.sinks.get(actor) ?? new ActorSink(this, this.ledger.totalsOf(actor));
    this.sinks.set(actor, sink);
    return sink;
  }

  takeSample(interval: number): wire.Sample.$Properties {
    // A kill must never find the ledger behind what has been reported.
    this.ledger.commit?.();
    const counters: wire.Counters.$Properties[] = [];
    for (const [actor, sink] of this.sinks) {
      if (sink.changed) counters.push({ actor, totals: Array.from(sink.totals) });
      sink.changed = false;
    }
    const { droppedPackets } = this;
    this.droppedPackets = 0;
    return {
      interval,
      counters,
      latency: this.latency.map((histogram) => histogram.take()),
      warmupLatency: this.warmupLatency.take(),
      stretch: this.stretch.take(),
      lateness: this.lateness.take(),
      droppedPackets,
    };
  }
}

class ActorSink implements MetricsSink {
  changed = false;

  constructor(
    private readonly recorder: Recorder,
    readonly totals: Float64Array,
  ) {}

  issued(kind: OperationKind, startMs: number): void {
    this.add(Counter.issued, 1);
    if (startMs >= this.recorder.window.windowStartMs) this.add(Counter[kind], 1);
    this.recorder.ledger.commit?.();
  }

  settled(kind: OperationKind, outcome: Outcome, startMs: number, serviceMs: number): void {
    const { recorder } = this;
    const { windowStartMs, windowEndMs } = recorder.window;
    const { nowMs } = recorder.time;
    // Unfinished requests have no counter: they are whatever the others leave over, even after a kill.
    if (outcome !== "unfinished") this.add(Counter[outcome], 1);
    if (outcome === "ok" && nowMs >= windowStartMs && nowMs <= windowEndMs) this.add(Counter.okInWindow, 1);
    recorder.ledger.commit?.();
    // A quick refusal must not pass for a quick answer.
    if (outcome === "failed") return;

    const latencyMs = nowMs - startMs;
    if (startMs < windowStartMs) {
      recorder.warmupLatency.record(latencyMs);
      return;
    }
    (recorder.latency[Counter[kind] - Counter.read] as BucketCounts).record(latencyMs);
    if (serviceMs > 0) recorder.stretch.record(latencyMs / serviceMs);
  }

  served(startMs: number, endMs: number): void {
    const { windowStartMs, windowEndMs } = this.recorder.window;
    this.add(Counter.served, 1);
    this.add(Counter.busyMs, Math.max(0, Math.min(endMs, windowEndMs) - Math.max(startMs, windowStartMs)));
    this.recorder.ledger.commit?.();
  }

  add(counter: number, amount: number): void {
    (this.totals[counter] as number) += amount;
    this.changed = true;
  }

  total(counter: number): number {
    return this.totals[counter] as number;
  }
}
