import { tailrace as wire } from "#wire";
import type { Address } from "../actor/actor.js";
import { Collector } from "../metrics/collector.js";
import { ServerTimeline } from "../metrics/server-timeline.js";
import { Timeline } from "../metrics/timeline.js";
import { monotonicMs } from "../runtime/clock.js";
import { messageOf } from "../runtime/errors.js";
import type { Launcher } from "../runtime/launcher.js";
import type { Runtime, RuntimeListener } from "../runtime/runtime.js";
import { SILENT_WALL_MS_MAX } from "../runtime/wall-runtime.js";
import { formatDuration } from "../scenario/units.js";
import { buildResult } from "./build-result.js";
import { createRuntime } from "./create-runtime.js";
import { endsWithItsRequests, FinishLine } from "./finish-line.js";
import type { Plan } from "./plan.js";
import type { Result, Status } from "./result.js";

export interface Progress {
  readonly phase: "starting" | "running" | "draining";
  readonly atMs: number;
  /** From 0 to 1. */
  readonly doneShare: number;
  readonly ok: number;
  readonly failed: number;
  readonly p99Ms: number | null;
}

/** Hears of what is too large to keep in a result, while the run goes on. It must not throw. */
export interface Witness {
  onInterval?(atMs: number, latencies: readonly wire.Histogram[]): void;
  onRequests?(records: readonly wire.RequestRecord[]): void;
}

/** One run of a plan, from starting its hosts to its result. */
export class Run implements RuntimeListener {
  private readonly runtime: Runtime;
  private readonly collector: Collector;
  private readonly finishLine: FinishLine;
  private readonly stopped: Promise<void>;
  private markStopped: (stopping: Promise<void>) => void = () => {};
  private readonly down = new Set<Address>();
  private witness: Witness = {};
  private status: Status | undefined;
  private error: string | null = null;
  private started = false;
  private stoppedAtMs = 0;
  private faultsFired = 0;

  constructor(
    readonly plan: Plan,
    launcher?: Launcher,
  ) {
    const { sampleMs, slowdown } = plan.setup;
    const lagIntervals = plan.machineOfHost.length === 1 ? 0 : Math.ceil(SILENT_WALL_MS_MAX / slowdown / sampleMs) + 1;
    this.runtime = createRuntime(plan, launcher);
    this.collector = new Collector(
      new Timeline(sampleMs, lagIntervals, (atMs, latencies) => this.witness.onInterval?.(atMs, latencies)),
      new ServerTimeline(plan.settings.servers.count, sampleMs),
      plan.setup.spans.length,
    );
    this.finishLine = new FinishLine(plan, () => this.end("complete"));
    this.stopped = new Promise((resolve) => {
      this.markStopped = resolve;
    });
  }

  /** Always gives a result, with what was measured until then if the run broke or was interrupted. */
  async execute(notices: readonly string[] = [], witness: Witness = {}): Promise<Result> {
    this.witness = witness;
    const { plan, runtime } = this;
    const startWallMs = monotonicMs();
    const restarts = plan.faults.filter(({ verb }) => verb === "restart").map(({ actor }) => actor);
    try {
      await runtime.prepare(this, restarts);
      if (this.status === undefined) this.start();
    } catch (error) {
      this.onFailure(messageOf(error));
    }
    await this.stopped;
    return buildResult(plan, this.collector, {
      status: this.status as Status,
      error: this.error,
      arrivalsEndMs: this.arrivalsEndMs(),
      stoppedAtMs: this.stoppedAtMs,
      wallSeconds: (monotonicMs() - startWallMs) / 1000,
      notices: [...notices, ...this.noticeOfUnreachedFaults()],
    });
  }

  interrupt(): void {
    this.end("interrupted");
  }

  /** For a run that will not be executed after all. */
  async discard(): Promise<void> {
    this.interrupt();
    await this.stopped;
  }

  progress(): Progress {
    const { collector } = this;
    const { requests, endMs } = this.plan.settings.workload;
    const atMs = this.started ? this.runtime.nowMs() : 0;
    const byTime = endMs === null ? 0 : atMs / endMs;
    const doneShare = Math.min(1, Math.max(byTime, requests === null ? 0 : collector.total("issued") / requests));
    const runningPhase = doneShare < 1 ? "running" : "draining";
    return {
      phase: this.started ? runningPhase : "starting",
      atMs,
      doneShare,
      ok: collector.total("ok"),
      failed: collector.total("failed") + collector.total("timedOut"),
      p99Ms: collector.latencies.all.percentile(99),
    };
  }

  onReport(report: wire.HostReport): void {
    this.collector.add(report);
    if (report.requests.length > 0) this.witness.onRequests?.(report.requests as wire.RequestRecord[]);
    if (report.change) this.onChange(report.change as wire.Change);
    if (report.overloaded) this.end("overloaded");
  }

  onFailure(message: string): void {
    this.error ??= message;
    this.end("broken");
    // Even a run that had ended well is broken if a host then fails to hand in its figures.
    this.status = "broken";
  }

  private onChange(change: wire.Change): void {
    const { kind, actor } = change;
    if (kind === wire.Change.Kind.CRASHED) this.down.add(actor);
    if (kind === wire.Change.Kind.RESTARTED) this.down.delete(actor);
    if (kind !== wire.Change.Kind.FINISHED && this.plan.settings.usesBoard && this.status === undefined) {
      this.runtime.markDown([...this.down]);
    }
    this.finishLine.onChange(change);
  }

  private start(): void {
    const { runtime } = this;
    this.started = true;
    runtime.start();
    for (const { atMs, verb, actor } of this.plan.faults) {
      runtime.at(atMs, () => {
        this.faultsFired++;
        runtime[verb](actor);
      });
    }
    this.finishLine.watch(runtime, () => this.collector.total("issued"));
  }

  private end(status: Status): void {
    if (this.status !== undefined) return;
    this.status = status;
    this.stoppedAtMs = this.started ? this.runtime.nowMs() : 0;
    this.markStopped(this.runtime.stop());
  }

  private arrivalsEndMs(): number {
    const { finishLine, plan } = this;
    const ranOut = endsWithItsRequests(plan) && finishLine.allClientsFinished;
    return Math.min(ranOut ? finishLine.lastFinishMs : this.stoppedAtMs, plan.setup.windowEndMs);
  }

  private noticeOfUnreachedFaults(): string[] {
    const next = this.plan.faults[this.faultsFired];
    if (next === undefined || this.status !== "complete") return [];
    return [
      `The run ended before the ${next.verb} at ${formatDuration(next.atMs)}, so that and any later faults were skipped.`,
    ];
  }
}
