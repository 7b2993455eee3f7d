import { availableParallelism } from "node:os";
import { tailrace as wire } from "#wire";
import { toMs } from "../base/units.js";
import { TAIL_SHARE } from "../metrics/tail.js";
import { boardLayoutOf } from "../model/cluster/board/layout.js";
import { actorCountOf } from "../model/cluster/names.js";
import type { ClusterSettings } from "../model/cluster/settings.js";
import { declarationsOf, metricLayoutOf } from "../runtime/plugins/catalogue.js";
import type { MetricLayout } from "../runtime/plugins/metric-layout.js";
import { expectedByStage, expectedLengthMs } from "../scenario/demand.js";
import { windowsOf } from "../scenario/expectations/windows.js";
import { ActorDirectory } from "../scenario/faults/actor-directory.js";
import { geographyOf, rosterIn } from "../scenario/geography.js";
import type { LoadedScenario } from "../scenario/load.js";
import { toDistributionMs } from "../scenario/schema/distribution.js";
import type { Scenario } from "../scenario/schema/scenario.js";
import { toClusterSettings } from "../scenario/to-settings.js";
import { encodeControl } from "../wire/control.js";
import { crashTargets } from "./faults/fault-schedule.js";
import { chooseHosts, type Demand } from "./hosts.js";
import { lookaheadMsOf, regionDelaysMsOf } from "./lookahead.js";
import { cohortsOf } from "./outage-scopes.js";
import { labelsOfActors, type Machine, placeActors } from "./placement.js";
import { keepRegionsTogether } from "./zones.js";

/** A host that handles no more events than this in a real second sleeps nearly all the time. */
const TRACES_BY_DEFAULT = 10;
const QUIET_HOST_EVENTS_PER_SECOND_MAX = 3000;
/** Many hosts send their samples less often, so that together they send no more than the controller can merge. */
const HEARTBEAT_WALL_MS = { min: 500, perHost: 10, max: 2000 };
/** The most is V8's default. Each of many hosts gets less, which saves memory and costs no measurable time. */
const YOUNG_GENERATION_MB = { min: 3, max: 48, allHosts: 192 };
/** Twice the expected count leaves room for chance, and for a closed loop that outruns its estimate. */
const EXPECTED_REQUESTS_MARGIN = { factor: 2, extra: 1000 };

/** What a run is made from. */
export type Runnable = Pick<LoadedScenario, "scenario" | "plugins">;

/** All that is decided before a run starts. */
export interface Plan extends Runnable {
  readonly settings: ClusterSettings;
  readonly setup: wire.HostSetup;
  readonly metrics: wire.MetricsSetup;
  readonly layout: MetricLayout;
  readonly directory: ActorDirectory;
  readonly machines: readonly Machine[];
  readonly machineOfHost: readonly number[];
  /** In a closed loop, `requests` and `lengthMs` are estimates. */
  readonly requests: number;
  readonly lengthMs: number;
  readonly demand: Demand;
  readonly hasGateway: boolean;
}

export interface PlanOptions {
  /** Default: this machine alone. */
  readonly machines?: readonly Machine[] | undefined;
  /** Whether hosts report each request separately, for `RunSink.onRequests`. */
  readonly recordsRequests?: boolean | undefined;
  /** Faults and requests may come from outside at any time. */
  readonly isLive?: boolean | undefined;
  /** Applications send requests through a gateway. */
  readonly hasGateway?: boolean | undefined;
}

export function planRun({ scenario: requested, plugins }: Runnable, options: PlanOptions = {}): Plan {
  const { dilation = "adaptive" } = requested.runtime;
  const scenario = { ...requested, runtime: { ...requested.runtime, dilation } };
  const { machines = [thisMachine(scenario)], recordsRequests = false, isLive = false, hasGateway = false } = options;
  const written = toClusterSettings(scenario, declarationsOf(plugins));
  const settings = { ...written, mayChangePolicy: isLive || written.mayChangePolicy, reportsViews: hasGateway };
  const { runtime } = scenario;
  const actorCount = actorCountOf(settings);
  const stages = expectedByStage(settings);
  const requests = stages.reduce((sum, stage) => sum + stage.requests, 0);
  const eventsPerMs = Math.max(...stages.map((stage) => stage.eventsPerMs));
  const isAdaptive = dilation === "adaptive";
  const demand = {
    kind: runtime.kind,
    isAdaptive,
    actorCount,
    eventsPerWallMs: eventsPerMs / runtime.slowdown,
    machines,
  };
  const labels = labelsOfActors(settings, runsOverNats(scenario) ? runtime.place : {});
  const lengthMs = expectedLengthMs(settings);
  const directory = new ActorDirectory(scenario, settings);
  const { sharedHosts, isolated } = chooseHosts(runtime, demand, () => crashTargets(scenario, directory, lengthMs));
  const networkDelay = toDistributionMs(scenario.network.delay);
  const geography = geographyOf(scenario.network, rosterIn(settings));
  const regions = {
    regionOfActor: geography?.regionOfActor ?? [],
    delaysMs: regionDelaysMsOf(networkDelay, geography),
  };
  const zoned = keepRegionsTogether({ labels, machines }, regions, sharedHosts);
  const { hostOfActor, machineOfHost } = placeActors(zoned.labels, sharedHosts, zoned.machines, isolated);
  const hostCount = machineOfHost.length;
  const areQuiet = (1000 * demand.eventsPerWallMs) / hostCount <= QUIET_HOST_EVENTS_PER_SECOND_MAX;
  const { factor, extra } = EXPECTED_REQUESTS_MARGIN;
  const hasFaults = isLive || scenario.faults.length > 0 || scenario.chaos !== "none";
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
    cohorts: hasFaults ? cohortsOf(directory) : [],
    traces: scenario.diagnostics.traces ?? TRACES_BY_DEFAULT,
  });
  const layout = metricLayoutOf(plugins);
  const { charge = "0ms" } = scenario.plugins ?? {};
  const setup = new wire.HostSetup({
    programSettings: JSON.stringify(settings),
    plugins,
    pluginCounters: layout.counterCount,
    hookChargeMs: charge === "measured" ? 0 : toMs(charge),
    chargesMeasuredTime: charge === "measured",
    placement: hostOfActor,
    seed: scenario.seed,
    slowdown: runtime.slowdown,
    networkDelay: JSON.stringify(networkDelay),
    board: boardLayoutOf(settings),
    sampleMs: toMs(scenario.sample),
    metrics: encodeControl(wire.MetricsSetup, metrics),
    geography: geography === null ? "" : JSON.stringify(geography),
    keepsLogs:
      isLive || scenario.chaos !== "none" || scenario.faults.some(({ crash, roll }) => (crash ?? roll) !== undefined),
    meteredActors: (settings.network.bytesPerMs ?? settings.network.cost) === null ? 0 : settings.servers.count,
    linkBytesPerMs: settings.network.bytesPerMs ?? 0,
    isAdaptive,
    lookaheadMs: lookaheadMsOf(networkDelay, geography, settings.usesBoard),
    spins: runtime.kind === "threads" || areQuiet,
    heartbeatWallMs: Math.min(
      HEARTBEAT_WALL_MS.max,
      Math.max(HEARTBEAT_WALL_MS.min, HEARTBEAT_WALL_MS.perHost * hostCount),
    ),
    youngGenerationMb: Math.max(
      YOUNG_GENERATION_MB.min,
      Math.min(YOUNG_GENERATION_MB.max, Math.floor(YOUNG_GENERATION_MB.allHosts / hostCount)),
    ),
  });
  return {
    scenario,
    plugins,
    settings,
    setup,
    metrics,
    layout,
    directory,
    machines,
    machineOfHost,
    requests,
    lengthMs,
    demand,
    hasGateway,
  };
}

/** The spans with figures of their own: phases, the windows of expectations, then groups. All end when arrivals do. */
function spansOf(scenario: Scenario, { workload, clientGroups }: ClusterSettings): wire.Span.$Properties[] {
  const lastMs = workload.endMs ?? Number.POSITIVE_INFINITY;
  const phases = workload.phases.map(({ startMs }, index) => ({
    startMs,
    endMs: workload.phases[index + 1]?.startMs ?? lastMs,
    group: undefined,
  }));
  const groups = clientGroups.map(({ name }) => ({ startMs: toMs(scenario.warmup), endMs: lastMs, group: name }));
  const clientsOf = new Map(
    clientGroups.map(({ name, first, count }) => [name, { firstClient: first, endClient: first + count }]),
  );
  return [...phases, ...windowsOf(scenario), ...groups].map(({ startMs, endMs, group = "" }) => ({
    startMs,
    endMs: Math.min(endMs, lastMs),
    ...clientsOf.get(group),
  }));
}

/** The virtual clock is the control for every runtime, and needs no broker. */
export function runsOverNats({ runtime }: Scenario): boolean {
  return runtime.kind === "nats" && runtime.clock === "real";
}

/** The local machine has every label, so that a scenario can be planned without its agents. */
function thisMachine({ runtime }: Scenario): Machine {
  return { name: "local", cores: availableParallelism(), labels: Object.values(runtime.place ?? {}) };
}
