import { randomUUID } from "node:crypto";
import { basename } from "node:path";
import type { tailrace as wire } from "#wire";
import { toThreeDigits } from "../../metrics/merged-histogram.js";
import { levels } from "../../metrics/server-metrics.js";
import { BUILT_IN } from "../../model/cluster/catalogue.js";
import { hasStorage } from "../../model/cluster/settings.js";
import type { Arrivals } from "../../model/workload/settings.js";
import { describeCluster } from "../../report/run-text.js";
import { fidelityOf } from "../../run/fidelity.js";
import type { Run } from "../../run/run.js";
import { validatePolicySwitch } from "../../scenario/faults/verbs/set-policy.js";
import type { Ending, Point, RunState, Settings } from "./api.js";
import { ClusterView } from "./cluster-view.js";
import { Gauges } from "./gauges.js";
import { inForceOf } from "./in-force.js";
import { LastingOverload, type Reading } from "./lasting-overload.js";
import { Series } from "./series.js";

const EVENTS_LISTED_MAX = 100;
/** The state is rebuilt at most this often, however many clients ask for it. */
const CACHE_WALL_MS = 200;

function describeLoad(arrivals: Arrivals): string {
  if (arrivals.kind === "open" && arrivals.curve !== undefined) return "a rate curve";
  if (arrivals.kind === "open") return `${Number((arrivals.ratePerMs * 1000).toPrecision(4))}/s`;
  return `${arrivals.threads} ${arrivals.threads === 1 ? "thread" : "threads"}`;
}

type ClusterState = ReturnType<ClusterView["snapshot"]> & Pick<RunState, "atMs" | "settings" | "inForce" | "overload">;

/** Observes a run, and builds the state that the API serves. */
export class Monitor {
  private readonly id = randomUUID();
  private readonly series: Series;
  private readonly clusterView: ClusterView;
  private readonly overload = new LastingOverload();
  private readUntilMs = 0;
  private readonly policies: string[];
  private cached: { state: RunState; atWallMs: number } | undefined;
  /** The cluster as it stood when the run was over. A read-back then undoes every fault, which is no recovery. */
  private finalCluster: ClusterState | undefined;
  private ending: Ending | null = null;
  private abandoned = 0;

  constructor(readonly run: Run) {
    const { setup, settings, machineOfHost } = run.plan;
    const gauges = new Gauges(run);
    this.series = new Series(setup, machineOfHost.length);
    this.clusterView = new ClusterView(run, gauges);
    this.policies = Object.keys(BUILT_IN.policies).filter((name) => !validatePolicySwitch(name, settings));
    run.observe({
      onCrash: (_actor, atMs) => {
        const { abandoned } = run.openRequests;
        if (abandoned > this.abandoned) this.series.abandon(abandoned - this.abandoned, atMs);
        this.abandoned = abandoned;
      },
      onReport: ({ sample }) => {
        if (!sample) return;
        this.series.add(sample as wire.Sample);
        gauges.add(sample as wire.Sample);
        const point = this.series.latest().at(-1);
        if (point === undefined || point.atMs <= this.readUntilMs) return;
        this.readUntilMs = point.atMs;
        this.overload.add(this.readingAt(point, gauges));
      },
      onFault: (faultEvent, _plannedAtMs, atMs) => this.overload.onFault(faultEvent, atMs),
      onOver: () => {
        this.finalCluster = this.clusterState();
        this.invalidate();
      },
    });
  }

  /** Returns the same object until the cache expires. */
  state(): RunState {
    const atWallMs = performance.now();
    if (this.cached === undefined || atWallMs - this.cached.atWallMs > CACHE_WALL_MS) {
      this.cached = { state: this.buildState(), atWallMs };
    }
    return this.cached.state;
  }

  /** Drops the cached state, so that the next request shows the effect of a fault at once. */
  invalidate(): void {
    this.cached = undefined;
  }

  end(ending: Ending): void {
    this.ending = ending;
    this.invalidate();
  }

  private buildState(): RunState {
    const { plan, collector, eventLog, openRequests } = this.run;
    const { scenario, settings } = plan;
    const { phase, p99Ms, pace, secondsLeft } = this.run.progress();
    const { verdict, reasons, advice } = fidelityOf(plan, collector, "complete");
    const cluster = this.finalCluster ?? this.clusterState();
    const notEnded = openRequests.of(plan.directory.clients);
    const open = this.finalCluster === undefined ? notEnded : 0;
    const [rejected, timedOut] = [collector.total("rejected"), collector.total("timedOut")];
    const unfinished = openRequests.abandoned + notEnded - open;
    return {
      id: this.id,
      name: scenario.name,
      about: describeCluster(scenario, cluster.counts.servers),
      phase: this.finalCluster !== undefined || phase === "reading back" ? "over" : phase,
      endMs: settings.workload.endMs,
      pace: pace && toThreeDigits(pace),
      secondsLeft: secondsLeft && Math.ceil(secondsLeft),
      pointMs: this.series.pointMs,
      requests: {
        issued: collector.total("issued"),
        ok: collector.total("ok"),
        failed: rejected + timedOut + unfinished,
        ...{ rejected, timedOut, unfinished, open },
      },
      fidelity: p99Ms === null ? null : { verdict, reasons, advice },
      hasStorage: hasStorage(settings),
      bars: levels().flatMap(({ name, label, isShare }) => (label === undefined ? [] : { name, label, isShare })),
      ...cluster,
      events: eventLog.events().slice(-EVENTS_LISTED_MAX),
      // The read-back makes no requests of the workload, which would look like an outage.
      points: this.series.latest().filter(({ atMs }) => atMs <= (this.finalCluster?.atMs ?? atMs)),
      ending: this.ending,
    };
  }

  private readingAt({ okPerSecond, failedPerSecond }: Point, gauges: Gauges): Reading {
    const { plan, eventLog } = this.run;
    const up = plan.directory.servers.filter((server) => !eventLog.down.has(server));
    return {
      atMs: gauges.latestAtMs,
      pressure: up.reduce((most, server) => Math.max(most, gauges.pressureOf(server)), 0),
      waiting: up.reduce((sum, server) => sum + gauges.waitingAt(server), 0),
      failedShare: failedPerSecond && failedPerSecond / (okPerSecond + failedPerSecond),
    };
  }

  private clusterState(): ClusterState {
    const settings = this.settings();
    const atMs = Number(this.run.nowMs().toFixed(3));
    const inForce = inForceOf(this.run.injector, settings);
    return { atMs, settings, inForce, overload: this.overload.state(), ...this.clusterView.snapshot() };
  }

  private settings(): Settings {
    const { policies, replication } = this.run.plan.settings;
    const { overrides, load } = this.run.injector;
    const hints = overrides.hints === null ? replication.hints : overrides.hints.settings;
    const loads = load.groups.map((group) => ({
      group: group ?? null,
      load: describeLoad(load.arrivalsOf(group, this.run.nowMs())),
    }));
    const names = (overrides.policy === null ? policies : [overrides.policy]).map(({ name }) => basename(name));
    return {
      load: loads[0]?.load as string,
      loads,
      policy: [...new Set(names)].join(" and "),
      policies: this.policies,
      hasHints: hints !== null && hints.targets !== "none",
    };
  }
}
