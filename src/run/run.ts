import { tailrace as wire } from "#wire";
import { messageOf } from "../base/errors.js";
import { formatInstant } from "../base/format.js";
import { FOREVER } from "../base/units.js";
import { Collector } from "../metrics/collector.js";
import { toleranceMsFor } from "../metrics/fidelity.js";
import { toThreeDigits } from "../metrics/merged-histogram.js";
import { ServerTimeline } from "../metrics/server-timeline.js";
import { Timeline } from "../metrics/timeline.js";
import type { Address } from "../model/actor/actor.js";
import type { ActorCommand, Notification } from "../model/cluster/control.js";
import { sharesCount } from "../model/workload/allowance.js";
import { monotonicMs } from "../runtime/clock.js";
import type { Launcher } from "../runtime/launcher.js";
import type { Runtime, RuntimeListener } from "../runtime/runtime.js";
import { SILENT_WALL_MS_MAX } from "../runtime/wall-runtime.js";
import { buildResult } from "./build-result.js";
import type { HistoryWriter } from "./consistency/checker.js";
import { UNCHECKED } from "./consistency/consistency.js";
import { HistoryCheck } from "./consistency/history-check.js";
import { ReplicaLogCheck } from "./consistency/replica-log-check.js";
import { createRuntime } from "./create-runtime.js";
import { EarlyWindow } from "./early-window.js";
import { type EndCause, EndDetector, endsWithItsRequests } from "./end-detector.js";
import { EventLog } from "./event-log.js";
import { type FaultEvent, FaultInjector } from "./faults/fault-injector.js";
import { FaultSchedule } from "./faults/fault-schedule.js";
import { ManualFaults } from "./faults/manual-faults.js";
import { latenessFor } from "./fidelity.js";
import type { Observer } from "./observer.js";
import { OpenRequests } from "./open-requests.js";
import { type PaceEstimate, PaceMeter } from "./pace-meter.js";
import type { Plan } from "./plan.js";
import { RequestDealer } from "./request-dealer.js";
import type { Result, Status } from "./result.js";
import { timeScalesOf } from "./time-scales.js";
import { TraceFeeder } from "./trace-feeder.js";
import type { Flaw } from "./validity.js";

export interface Progress extends PaceEstimate {
  readonly phase: "starting" | "running" | "draining" | "reading back";
  readonly atMs: number;
  /** From 0 to 1. Null if the run has no end. */
  readonly doneShare: number | null;
  readonly ok: number;
  readonly failed: number;
  readonly p99Ms: number | null;
}

/** Receives, during the run, the output that is too large to keep in a result. Its methods must not throw. */
export interface RunSink {
  onInterval?(atMs: number, latencies: readonly wire.Histogram[]): void;
  onRequests?(records: readonly wire.RequestRecord[]): void;
  readonly historyWriter?: HistoryWriter | undefined;
}

/** A run with no end keeps about this many of its latest intervals. */
const ENDLESS_INTERVALS_KEPT = 4000;

/** One run of a plan, from starting its hosts to its result. */
export class Run implements RuntimeListener {
  readonly collector: Collector;
  readonly eventLog: EventLog;
  readonly injector: FaultInjector;
  readonly openRequests: OpenRequests;
  /** Set once the run is over, unless it was interrupted, overloaded or broken. */
  endCause: EndCause | undefined;
  private earlyWindow: EarlyWindow | undefined;
  private readonly runtime: Runtime;
  private readonly manualFaults: ManualFaults;
  private readonly feeder: TraceFeeder | undefined;
  private readonly observers: Observer[];
  private readonly schedule: FaultSchedule;
  private readonly endDetector: EndDetector;
  private readonly stopped: Promise<void>;
  private markStopped: (stopping: Promise<void>) => void = () => {};
  private readonly notices: string[] = [];
  private readonly flaws: Flaw[] = [];
  private feederClosed: Promise<void> | undefined;
  private historyCheck: HistoryCheck | undefined;
  private readonly replicaLogCheck: ReplicaLogCheck | undefined;
  private sink: RunSink = {};
  private status: Status | undefined;
  private error: string | null = null;
  private started = false;
  private pace: number | null = null;
  private readonly paceMeter = new PaceMeter();
  /** When the last request ended or was abandoned. Only the read-back of a consistency check runs later. */
  private overAtMs: number | undefined;

  constructor(
    readonly plan: Plan,
    launcher?: Launcher,
  ) {
    const { scenario, settings, directory } = plan;
    const { sampleMs, slowdown } = plan.setup;
    const lagIntervals = plan.machineOfHost.length === 1 ? 0 : Math.ceil(SILENT_WALL_MS_MAX / slowdown / sampleMs) + 1;
    const intervalsKept = scenario.duration === FOREVER ? ENDLESS_INTERVALS_KEPT : undefined;
    this.runtime = createRuntime(plan, launcher);
    this.collector = new Collector(
      new Timeline(sampleMs, lagIntervals, (atMs, latencies) => this.sink.onInterval?.(atMs, latencies), intervalsKept),
      new ServerTimeline(settings, sampleMs),
      latenessFor(plan),
      plan.metrics.spans.length,
      plan.metrics.traces,
      settings.clientGroups,
    );
    this.openRequests = new OpenRequests(this.collector);
    this.replicaLogCheck = settings.checksReplicaLogs ? new ReplicaLogCheck(settings) : undefined;
    this.eventLog = new EventLog(settings);
    this.injector = new FaultInjector(directory, this.runtime, (shard) => this.eventLog.primaryOf(shard), {
      clock: this.runtime,
      fire: (fault) => this.schedule.fireNow(fault).actors.length > 0,
      onStep: (kind, servers) => this.eventLog.onStep(kind, servers, this.injector.describe(servers), this.nowMs()),
    });
    this.schedule = new FaultSchedule(scenario, directory, this.runtime, this.injector, (faultEvent, plannedAtMs) =>
      this.publish((one) => one.onFault?.(faultEvent, plannedAtMs, this.runtime.nowMs())),
    );
    this.manualFaults = new ManualFaults(scenario, this.injector, this.schedule);
    this.feeder = settings.workload.isReplay
      ? new TraceFeeder(plan, this.runtime, (message) => this.onFailure(message))
      : undefined;
    const dealer = sharesCount(settings.workload)
      ? new RequestDealer(
          plan,
          this.collector,
          (client, command) => this.isRunning && this.runtime.sendToActor(client, command),
        )
      : undefined;
    const isUpOrWillRestart = (client: Address): boolean =>
      !this.injector.isCrashed(client) || this.schedule.willRestart(client);
    this.endDetector = new EndDetector(plan, this.openRequests, isUpOrWillRestart, (cause) => this.finish(cause));
    // The end detector comes last, so that the run does not end before the others have heard of the event that ends it.
    const observers = [
      this.eventLog,
      this.replicaLogCheck,
      this.openRequests,
      dealer,
      this.feeder,
      this.faultObserver(),
      this.endDetector,
    ];
    this.observers = observers.filter((observer) => observer !== undefined);
    this.stopped = new Promise((resolve) => {
      this.markStopped = resolve;
    });
  }

  /** Always returns a result. If the run broke or was interrupted, the result holds what was measured until then. */
  async execute(notices: readonly string[] = [], sink: RunSink = {}): Promise<Result> {
    this.sink = sink;
    const { plan, runtime } = this;
    const startWallMs = monotonicMs();
    if (plan.settings.recordsHistory) {
      const isCrashed = (actor: Address): boolean => this.injector.isCrashed(actor);
      this.historyCheck = new HistoryCheck(plan, runtime, this.collector.transport, isCrashed, sink.historyWriter);
      this.observers.unshift(this.historyCheck);
    }
    try {
      await runtime.prepare(this);
      if (this.status === undefined) this.start();
    } catch (error) {
      this.onFailure(messageOf(error));
    }
    await this.stopped;
    await this.feederClosed;
    this.earlyWindow?.trimSpans(this.overAtMs ?? 0);
    const consistency = this.historyCheck?.conclude(this.status !== "broken") ?? UNCHECKED;
    return buildResult(plan, this.collector, this.eventLog, {
      scenario: this.manualFaults.replayScenario(this.arrivalsEndMs()),
      status: this.status as Status,
      error: this.error,
      arrivalsEndMs: this.arrivalsEndMs(),
      overAtMs: this.overAtMs ?? 0,
      pace: this.pace,
      wallSeconds: (monotonicMs() - startWallMs) / 1000,
      notices: [...notices, ...this.notices, ...(this.historyCheck?.notices ?? [])],
      consistency: this.replicaLogCheck?.conclude(consistency) ?? consistency,
      staleReads: this.historyCheck?.staleReads() ?? null,
      flaws: this.flaws,
    });
  }

  /** True from time zero until the last request has ended. */
  get isRunning(): boolean {
    return this.started && this.overAtMs === undefined;
  }

  nowMs(): number {
    return this.started ? this.runtime.nowMs() : 0;
  }

  observe(observer: Observer): void {
    this.observers.push(observer);
  }

  /** Fires a fault now, written as in a scenario but without `at`. Call only while `isRunning`. May throw an `InputError`. */
  inject(fault: unknown): FaultEvent {
    return this.manualFaults.fire(fault, this.nowMs(), this.windowEndMs());
  }

  sendToActor(actor: Address, command: ActorCommand, asOfMs: number): void {
    this.runtime.sendToActor(actor, command, asOfMs);
  }

  /** Ends arrivals, and then the run, once the open requests have ended or `drain` has passed. Call only while `isRunning`. */
  stop(): void {
    const { plan, runtime, feeder } = this;
    const earlyWindow = new EarlyWindow(plan, this.collector, this.nowMs());
    if (earlyWindow.endMs >= this.windowEndMs()) return;
    this.earlyWindow = earlyWindow;
    const { clients } = plan.directory;
    runtime.at(earlyWindow.endMs, () => {
      if (!this.isRunning) return;
      if (feeder === undefined) {
        this.injector.load.stop();
        this.endDetector.onLoadChange();
      } else {
        this.feederClosed = feeder.close();
        for (const client of clients)
          runtime.sendToActor(client, { kind: "rows", rows: [], isLast: true } satisfies ActorCommand);
      }
      this.endDetector.onStop(runtime);
    });
  }

  interrupt(): void {
    this.end("interrupted");
  }

  /** Releases the resources of a run that will not be executed. */
  async discard(): Promise<void> {
    this.interrupt();
    await this.stopped;
  }

  progress(): Progress {
    const { collector } = this;
    const { requests, endMs } = this.plan.settings.workload;
    const atMs = this.nowMs();
    const byTime = endMs === null ? 0 : atMs / endMs;
    const doneShare = Math.min(1, Math.max(byTime, requests === null ? 0 : collector.total("issued") / requests));
    const hasEnd = endMs !== null || requests !== null;
    const lastPhase = this.historyCheck !== undefined && this.overAtMs !== undefined ? "reading back" : "draining";
    const runningPhase =
      doneShare < 1 && this.earlyWindow === undefined && this.overAtMs === undefined ? "running" : lastPhase;
    return {
      phase: this.started ? runningPhase : "starting",
      atMs,
      doneShare: hasEnd ? doneShare : null,
      ...this.paceMeter.estimate({ wallMs: this.runtime.elapsedWallMs(), atMs, doneShare: hasEnd ? doneShare : null }),
      ok: collector.total("ok"),
      failed: collector.total("rejected") + collector.total("timedOut") + this.openRequests.abandoned,
      p99Ms: collector.latencies.all.percentile(99),
    };
  }

  onReport(report: wire.HostReport): void {
    const { requests, notification, lifecycle, sample } = report;
    if (sample) this.earlyWindow?.trim(sample as wire.Sample);
    this.collector.add(report);
    if (requests.length > 0) this.sink.onRequests?.(requests as wire.RequestRecord[]);
    this.publish((one) => one.onReport?.(report));
    if (notification) {
      const { actor, atMs, json } = notification as wire.ActorMessage;
      const parsed = JSON.parse(json) as Notification;
      this.publish((one) => one.onNotification?.(actor, parsed, atMs));
    }
    if (lifecycle) this.publishLifecycle(lifecycle as wire.LifecycleEvent, sample?.recovered ?? false);
    if (report.overloaded || this.historyCheck?.hasGivenUp) this.end("overloaded");
  }

  onFailure(message: string): void {
    this.error ??= message;
    this.end("broken");
    // Even a run that had ended well is broken if a host then fails to report its final figures.
    this.status = "broken";
  }

  private publish(tell: (observer: Observer) => void): void {
    for (const observer of this.observers) tell(observer);
  }

  private publishLifecycle({ kind, actor, atMs }: wire.LifecycleEvent, wasKilled: boolean): void {
    if (kind === wire.LifecycleEvent.Kind.CRASHED) this.publish((one) => one.onCrash?.(actor, atMs, wasKilled));
    else if (kind === wire.LifecycleEvent.Kind.RESTARTED) this.publish((one) => one.onRestart?.(actor, atMs));
    else this.publish((one) => one.onFinish?.(actor, atMs));
  }

  /** The board shows who is down, and a rolling restart or a change of the ring waits for what servers report. */
  private faultObserver(): Observer {
    const { injector, eventLog, plan } = this;
    const markDown = (): void => {
      if (plan.settings.usesBoard && this.status === undefined) injector.markDown([...eventLog.down]);
    };
    return {
      onCrash: markDown,
      onRestart: (actor): void => {
        markDown();
        if (this.isRunning && plan.directory.isServer(actor)) injector.operations.onRestarted(actor);
      },
      onNotification: (actor, notification): void => {
        if (this.isRunning) injector.operations.onNotification(actor, notification);
      },
    };
  }

  private start(): void {
    this.started = true;
    this.runtime.setTolerance(toleranceMsFor(timeScalesOf(this.plan)));
    this.runtime.start();
    this.schedule.start();
    this.publish((one) => one.onStart?.());
    this.endDetector.watch(this.runtime, () => this.collector.total("issued"));
  }

  /** Ends the run as complete, after its read-back if it has one. Requests still open count as unfinished. */
  finish(cause: EndCause = "stopped"): void {
    if (!this.isRunning) return;
    this.endCause = cause;
    this.markOver();
    if (cause === "stopped")
      this.notices.push(`The run was stopped by hand at ${formatInstant(this.arrivalsEndMs())}.`);
    const { notices, flaws } = this.schedule.close(this.arrivalsEndMs());
    this.notices.push(...notices);
    this.flaws.push(...flaws, ...this.injector.operations.flawsAt(this.arrivalsEndMs()));
    if (this.historyCheck === undefined) {
      this.end("complete");
      return;
    }
    const crashed = this.injector.active.withVerb("crash").flatMap(({ actors }) => actors);
    this.eventLog.onReadBack(this.overAtMs as number, crashed);
    this.injector.prepareReadBack();
    this.historyCheck.startReadBack(() => this.end("complete"));
  }

  private end(status: Status): void {
    if (this.status !== undefined) return;
    this.status = status;
    if (this.overAtMs === undefined) this.markOver();
    this.markStopped(this.runtime.stop());
  }

  private markOver(): void {
    this.overAtMs = this.nowMs();
    if (this.overAtMs > 0) this.pace = toThreeDigits(this.runtime.elapsedWallMs() / this.overAtMs);
    this.feederClosed = this.feeder?.close();
    this.publish((one) => one.onOver?.());
  }

  private arrivalsEndMs(): number {
    const { endDetector, plan } = this;
    const usedAllRequests = endsWithItsRequests(plan) && endDetector.allClientsFinished;
    return Math.min(usedAllRequests ? endDetector.lastFinishMs : (this.overAtMs ?? 0), this.windowEndMs());
  }

  private windowEndMs(): number {
    return this.earlyWindow?.endMs ?? this.plan.metrics.windowEndMs;
  }
}
