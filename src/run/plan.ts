import { availableParallelism } from "node:os";
import { tailrace as wire } from "#wire";
import { toMs } from "../base/units.js";
import type { Span } from "../metrics/spans.js";
import { TAIL_SHARE } from "../metrics/tail.js";
import type { Address } from "../model/actor/actor.js";
import { boardLayoutOf } from "../model/cluster/board/layout.js";
import { actorCountOf } from "../model/cluster/names.js";
import type { ClusterSettings } from "../model/cluster/settings.js";
import { semiSpaceMbFor } from "../runtime/engine-tuning.js";
import { declarationsOf } from "../runtime/plugins/catalogue.js";
import { capacityPerMs, expectedByStage, expectedLengthMs } from "../scenario/demand.js";
import { windowsOf } from "../scenario/expectations/windows.js";
import { ActorDirectory } from "../scenario/faults/actor-directory.js";
import { geographyOf } from "../scenario/geography.js";
import type { LoadedScenario } from "../scenario/load.js";
import { toDistributionMs } from "../scenario/schema/distribution.js";
import type { PacedScenario, Scenario } from "../scenario/schema/scenario.js";
import { toClusterSettings } from "../scenario/to-settings.js";
import { encodeControl } from "../wire/control.js";
import { expectedRestarts } from "./faults/fault-schedule.js";
import { chooseHostCount } from "./hosts.js";
import { labelsOfActors, type Machine, placeActors } from "./placement.js";

/**
 * Before time zero, each host warms up the JIT on two seconds' worth of events, within these bounds.
 * The hosts do so at the same time, so the totals make each of many hosts run fewer.
 */
const REHEARSAL_EVENTS = { perHostMin: 8000, perHostMax: 400_000, allHostsMax: 600_000, allQuietHostsMax: 200_000 };
/** A host that handles no more events than this sleeps nearly all the time. */
const QUIET_HOST_EVENTS_PER_SECOND_MAX = 3000;
/** Twice the expected count leaves room for chance, and for a closed loop that outruns its estimate. */
const EXPECTED_REQUESTS_MARGIN = { factor: 2, extra: 1000 };

/** A live run plans spare hosts for about this many manual restarts. Later restarts wait for their host to start. */
const LIVE_RESTARTS = 2000;

/** What a run is made from. */
export type Runnable = Pick<LoadedScenario, "scenario" | "plugins">;

/** All that is decided before a run starts. */
export interface Plan extends Runnable {
  readonly scenario: PacedScenario;
  readonly settings: ClusterSettings;
  readonly setup: wire.HostSetup;
  readonly metrics: wire.MetricsSetup;
  readonly directory: ActorDirectory;
  /** The actors that may be restarted, in order, so that spare hosts can be started ahead of time. */
  readonly restarts: readonly Address[];
  readonly machines: readonly Machine[];
  readonly machineOfHost: readonly number[];
  /** In a closed loop, `requests` and `lengthMs` are estimates. */
  readonly requests: number;
  readonly lengthMs: number;
  /** In the busiest phase. */
  readonly eventsPerMs: number;
}

export interface PlanOptions {
  /** Default: this machine alone. */
  readonly machines?: readonly Machine[] | undefined;
  /** Whether hosts report each request separately, for `RunSink.onRequests`. */
  readonly recordsRequests?: boolean | undefined;
  /** Faults and requests may come from outside at any time. */
  readonly isLive?: boolean | undefined;
  /** Applications send requests through a gateway, so the run may be busy even if its own workload is light. */
  readonly hasGateway?: boolean | undefined;
}

export function withSlowdown(scenario: Scenario, slowdown: number): PacedScenario {
  return { ...scenario, runtime: { ...scenario.runtime, slowdown } };
}

/** A slowdown that is still `auto` counts as 1. */
export function planRun({ scenario: requested, plugins }: Runnable, options: PlanOptions = {}): Plan {
  const scenario = withSlowdown(requested, requested.runtime.slowdown === "auto" ? 1 : requested.runtime.slowdown);
  const { machines = [thisMachine(scenario)], recordsRequests = false, isLive = false } = options;
  const written = toClusterSettings(scenario, declarationsOf(plugins));
  const settings = { ...written, mayChangePolicy: isLive || written.mayChangePolicy };
  const { runtime } = scenario;
  const actorCount = actorCountOf(settings);
  const stages = expectedByStage(scenario, settings);
  const requests = stages.reduce((sum, stage) => sum + stage.requests, 0);
  const eventsPerMs = Math.max(...stages.map((stage) => stage.eventsPerMs));
  const eventsPerWallSecond = (eventsPerMs * 1000) / runtime.slowdown;
  const wantedHosts =
    runtime.clock === "virtual" ? 1 : chooseHostCount(runtime, actorCount, eventsPerWallSecond, machines);
  const labels = labelsOfActors(settings, runsOverNats(scenario) ? runtime.place : {});
  const { hostOfActor, machineOfHost } = placeActors(labels, wantedHosts, machines);
  const hostCount = machineOfHost.length;
  const areQuiet = eventsPerWallSecond / hostCount <= QUIET_HOST_EVENTS_PER_SECOND_MAX;
  const { factor, extra } = EXPECTED_REQUESTS_MARGIN;
  const lengthMs = expectedLengthMs(scenario, settings);
  const directory = new ActorDirectory(scenario, settings);
  const spares = isLive
    ? Array.from({ length: Math.ceil(LIVE_RESTARTS / actorCount) }, () => directory.servers).flat()
    : [];
  const restarts = [...expectedRestarts(scenario, directory, lengthMs), ...spares];
  const hasFaults = isLive || scenario.faults.length > 0 || scenario.chaos !== "none";
  const geography = geographyOf(scenario.network, settings);
  const metrics = new wire.MetricsSetup({
    windowStartMs: toMs(scenario.warmup),
    windowEndMs: settings.workload.endMs ?? Number.POSITIVE_INFINITY,
    spans: spansOf(scenario, settings),
    tailRequestsMax: Math.ceil(TAIL_SHARE * (settings.workload.requests ?? factor * requests + extra)),
    staleAfterMs: toMs(scenario.diagnostics.staleAfter),
    largeFromBytes: settings.largeFromBytes,
    recordsRequests: recordsRequests || scenario.diagnostics.bound,
    recordsHistory: settings.recordsHistory || settings.checksReplicaLogs,
    timesService: hasFaults,
  });
  const setup = new wire.HostSetup({
    programSettings: JSON.stringify(settings),
    rehearsalSettings: rehearsalSettingsOf(settings),
    plugins,
    placement: hostOfActor,
    seed: scenario.seed,
    slowdown: runtime.slowdown,
    networkDelay: JSON.stringify(toDistributionMs(scenario.network.delay)),
    board: boardLayoutOf(settings),
    sampleMs: toMs(scenario.sample),
    metrics: encodeControl(wire.MetricsSetup, metrics),
    geography: geography === null ? "" : JSON.stringify(geography),
    keepsLogs: isLive || scenario.chaos !== "none" || scenario.faults.some(({ crash }) => crash !== undefined),
    rehearsalEvents: rehearsalEventsFor(eventsPerWallSecond, hostCount),
    spins: runtime.kind === "threads" || areQuiet,
    stopsOptimizing: areQuiet && !options.hasGateway,
    semiSpaceMb: semiSpaceMbFor(eventsPerWallSecond / hostCount, hostCount),
  });
  return {
    scenario,
    plugins,
    settings,
    setup,
    metrics,
    directory,
    restarts,
    machines,
    machineOfHost,
    requests,
    lengthMs,
    eventsPerMs,
  };
}

/** JIT warm-up gets no trace rows, and an idle cluster would compile nothing, so both cases use a synthetic workload. */
function rehearsalSettingsOf(settings: ClusterSettings): string {
  const { workload } = settings;
  const isIdle = workload.arrivals.kind === "open" && workload.arrivals.ratePerMs === 0;
  if (!workload.isReplay && !isIdle) return "";
  const arrivals = isIdle ? { kind: "open", ratePerMs: capacityPerMs(settings) / 2 } : workload.arrivals;
  return JSON.stringify({ ...settings, workload: { ...workload, isReplay: false, arrivals } });
}

function rehearsalEventsFor(eventsPerWallSecond: number, hostCount: number): number {
  const { perHostMin, perHostMax, allHostsMax, allQuietHostsMax } = REHEARSAL_EVENTS;
  const wanted = Math.min(perHostMax, Math.min(2 * eventsPerWallSecond, allHostsMax) / hostCount);
  return Math.round(Math.max(Math.min(perHostMin, allQuietHostsMax / hostCount), wanted));
}

/** The spans of time with figures of their own: phases, then the windows of expectations. All end when arrivals do. */
function spansOf(scenario: Scenario, { workload }: ClusterSettings): Span[] {
  const lastMs = workload.endMs ?? Number.POSITIVE_INFINITY;
  const phases = workload.phases.map(({ startMs }, index) => ({
    startMs,
    endMs: workload.phases[index + 1]?.startMs ?? lastMs,
  }));
  return [...phases, ...windowsOf(scenario)].map(({ startMs, endMs }) => ({ startMs, endMs: Math.min(endMs, lastMs) }));
}

/** The virtual clock is the control for every runtime, and needs no broker. */
export function runsOverNats({ runtime }: Scenario): boolean {
  return runtime.kind === "nats" && runtime.clock === "real";
}

/** The local machine has every label, so that a scenario can be planned without its agents. */
function thisMachine({ runtime }: Scenario): Machine {
  return { name: "local", cores: availableParallelism(), labels: Object.values(runtime.place ?? {}) };
}
