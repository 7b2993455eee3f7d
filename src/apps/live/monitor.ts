import { randomUUID } from "node:crypto";
import type { tailrace as wire } from "#wire";
import { toThreeDigits } from "../../metrics/merged-histogram.js";
import { hasStorage } from "../../model/cluster/settings.js";
import { BUILT_IN } from "../../model/policies/registry.js";
import { allPhasesOf } from "../../model/workload/settings.js";
import { describeCluster } from "../../report/run-text.js";
import { fidelityOf } from "../../run/build-result.js";
import type { Run } from "../../run/run.js";
import { validatePolicySwitch } from "../../scenario/faults/verbs/set-policy.js";
import type { RunState, Settings } from "./api.js";
import { ClusterView } from "./cluster-view.js";
import { Gauges } from "./gauges.js";
import { Series } from "./series.js";

const EVENTS_LISTED_MAX = 100;
/** The state is rebuilt at most this often, however many clients ask for it. */
const CACHE_WALL_MS = 200;

/** Observes a run, and builds the state that the API serves. */
export class Monitor {
  private readonly id = randomUUID();
  private readonly series: Series;
  private readonly clusterView: ClusterView;
  private readonly policies: string[];
  private cached: { state: RunState; atWallMs: number } | undefined;
  private isOver = false;

  constructor(readonly run: Run) {
    const { setup, settings, machineOfHost } = run.plan;
    const gauges = new Gauges(run);
    this.series = new Series(setup, machineOfHost.length);
    this.clusterView = new ClusterView(run, gauges);
    this.policies = Object.keys(BUILT_IN.policies).filter((name) => !validatePolicySwitch(name, settings));
    run.observe({
      onReport: ({ sample }) => {
        if (!sample) return;
        this.series.add(sample as wire.Sample);
        gauges.add(sample as wire.Sample);
      },
      onOver: () => {
        this.isOver = true;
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

  private buildState(): RunState {
    const { plan, collector, eventLog } = this.run;
    const { scenario, settings } = plan;
    const { phase, atMs, p99Ms, pace, secondsLeft } = this.run.progress();
    const { verdict, reasons, advice } = fidelityOf(plan, collector, "complete");
    return {
      id: this.id,
      name: scenario.name,
      about: describeCluster(scenario),
      phase: this.isOver || phase === "reading back" ? "over" : phase,
      atMs: Number(atMs.toFixed(3)),
      endMs: settings.workload.endMs,
      pace: pace && toThreeDigits(pace),
      secondsLeft: secondsLeft && Math.ceil(secondsLeft),
      pointMs: this.series.pointMs,
      requests: {
        issued: collector.total("issued"),
        ok: collector.total("ok"),
        failed: collector.total("failed"),
        timedOut: collector.total("timedOut"),
      },
      fidelity: p99Ms === null ? null : { verdict, reasons, advice },
      settings: this.settingsAt(atMs),
      hasStorage: hasStorage(settings),
      ...this.clusterView.snapshot(),
      events: eventLog.events().slice(-EVENTS_LISTED_MAX),
      points: [...this.series.latest()],
    };
  }

  private settingsAt(atMs: number): Settings {
    const { workload, clients, replication } = this.run.plan.settings;
    const { overrides } = this.run.injector;
    const stage = allPhasesOf(workload).findLast(({ startMs }) => startMs <= atMs) ?? workload;
    const arrivals = overrides.arrivals ?? stage.arrivals;
    const hints = overrides.hints === null ? replication.hints : overrides.hints.settings;
    return {
      load:
        arrivals.kind === "open"
          ? `${Number((arrivals.ratePerMs * 1000).toPrecision(4))}/s`
          : `${arrivals.threads} threads`,
      policy: (overrides.policy ?? clients.policy).name,
      policies: this.policies,
      hasHints: hints !== null && hints.targets !== "none",
    };
  }
}
