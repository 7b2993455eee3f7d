import { FOREVER, toBytes, toBytesPerMs, toMs, toPerMs } from "../base/units.js";
import { meanOf } from "../model/actor/distribution.js";
import { OPERATION_KINDS } from "../model/actor/metrics.js";
import type { ClusterSettings, HedgeSettings } from "../model/cluster/settings.js";
import type { AnyDefinition } from "../model/policies/policy.js";
import type { Catalogue } from "../model/policies/registry.js";
import { type ServiceSettings, serviceModelOf } from "../model/storage/service-time.js";
import { rateScheduleOf } from "../model/workload/client-load.js";
import { sizeDistributionOf } from "../model/workload/record-sizes.js";
import type {
  Arrivals,
  KeySettings,
  PhaseSettings,
  Popularity,
  ValueSettings,
  WorkloadSettings,
} from "../model/workload/settings.js";
import { capacityPerMs, expectedByStage } from "./demand.js";
import { regionsOfActors } from "./geography.js";
import { solveLargeSize } from "./large-size.js";
import { toReplicationSettings, toStorageSettings } from "./replication-settings.js";
import { PERCENTILE } from "./schema/clients.js";
import { toDistributionBytes, toDistributionMs } from "./schema/distribution.js";
import { longFormOf, toPolicySettings, toQueueSettings } from "./schema/policy.js";
import type { Scenario } from "./schema/scenario.js";
import { type Phase, RECORDS_MAX } from "./schema/workload.js";

type Workload = Scenario["workload"];

/** Turns a scenario's words and units into the plain numbers that actors work with. */
export function toClusterSettings(scenario: Scenario, catalogue: Catalogue): ClusterSettings {
  const { seed, servers, clients, diagnostics } = scenario;
  const { fluctuation } = servers;
  const cluster = {
    replication: toReplicationSettings(scenario),
    servers: {
      count: servers.count,
      slots: servers.slots,
      queue: toQueueSettings(servers.queue, catalogue),
      queueMax: servers.queueMax,
      feedbackWeight: servers.feedbackWeight,
      storage: toStorageSettings(scenario),
      regions: regionsOfActors(scenario.network, scenario).slice(0, servers.count),
      service: {
        ...toServiceTime(servers.service),
        scanMsPerRecord: toMs(servers.scanPerRecord),
        fluctuation: fluctuation === "none" ? null : { everyMs: toMs(fluctuation.every), speedup: fluctuation.speedup },
      },
    },
  };
  const workload = toWorkloadSettings(scenario, cluster);
  const definition = catalogue.policies[clients.policy.name] as AnyDefinition;
  const later = scenario.faults.flatMap(({ setPolicy }) =>
    setPolicy ? [catalogue.policies[longFormOf(setPolicy).name]] : [],
  );
  return {
    seed,
    ...cluster,
    clients: toClientSettings(clients, catalogue),
    workload,
    recordsHistory: scenario.checks.consistency,
    checksReplicaLogs:
      scenario.replication.mode === "primary-backup" && (scenario.chaos !== "none" || scenario.checks.consistency),
    hasScheduler: "schedule" in definition,
    largeFromBytes: toLargeSize(scenario, workload.values, cluster.servers.service),
    measuresFeedback: diagnostics.feedback,
    usesBoard: diagnostics.feedback || [definition, ...later].some((one) => one?.readsBoard === true),
    mayChangePolicy: later.length > 0,
  };
}

function toClientSettings(clients: Scenario["clients"], catalogue: Catalogue): ClusterSettings["clients"] {
  const { count, policy, timeout, retries, hedge, ejection } = clients;
  const { backoff, backoffMax, budget, ...same } = retries;
  const toHedge = (after: string): HedgeSettings =>
    PERCENTILE.test(after) ? { percentile: Number(after.slice(1)) } : { afterMs: toMs(after) };
  return {
    count,
    policy: toPolicySettings(policy, catalogue),
    timeoutMs: timeout === "none" ? null : toMs(timeout),
    retries: {
      ...same,
      backoff: { baseMs: toMs(backoff), maxMs: toMs(backoffMax) },
      budget: budget === "none" ? null : budget,
    },
    hedge: hedge === "none" ? null : toHedge(hedge.after),
    ejection: ejection === "none" ? null : { after: ejection.after, probeEveryMs: toMs(ejection.probeEvery) },
  };
}

function toServiceTime(service: Scenario["servers"]["service"]): Pick<ServiceSettings, "timeMs" | "msPerByte"> {
  if (typeof service === "string" || service.bandwidth === undefined)
    return { timeMs: toDistributionMs(service), msPerByte: 0 };
  return { timeMs: toDistributionMs(service.base ?? "0ms"), msPerByte: 1 / toBytesPerMs(service.bandwidth) };
}

function toLargeSize(scenario: Scenario, values: ValueSettings, service: ServiceSettings): number | null {
  const { workload, replication } = scenario;
  if (workload.largeFrom !== "auto") return toBytes(workload.largeFrom);
  if (service.msPerByte === 0) return null;
  const serviceMsOf = serviceModelOf(service);
  return solveLargeSize(sizeDistributionOf(values), (sizeBytes) => serviceMsOf(0, sizeBytes), replication.factor);
}

function toWorkloadSettings(
  scenario: Scenario,
  cluster: Pick<ClusterSettings, "replication" | "servers">,
): WorkloadSettings {
  const { workload, requests = null } = scenario;
  const { inFlightMax, scanLength, multiGetKeys, skew } = workload;
  const values = toValueSettings(workload.values);
  const { speed, found: { span = "0ms", meanSize = undefined } = {} } = workload.trace ?? {};
  const shapes = {
    scanLength,
    multiGetKeys,
    meanSizeBytes: meanSize === undefined ? meanOf(sizeDistributionOf(values)) : toBytes(meanSize),
  };
  const demandOf = (written: Workload): PhaseSettings => {
    const mix = toShares(written.mix);
    const { count, distribution } = written.keys;
    return {
      arrivals:
        speed === undefined
          ? toArrivals(written, capacityPerMs({ ...cluster, workload: { mix, ...shapes } }))
          : { kind: "open", ratePerMs: ((requests as number) * speed) / toMs(span) },
      mix,
      keys: toKeySettings(written.keys),
      writeKeys: written.writeKeys === undefined ? null : toKeySettings({ count, distribution, ...written.writeKeys }),
    };
  };
  const own = demandOf(workload);
  const phases = scenario.phases.map((phase) => ({ startMs: toMs(phase.at), ...demandOf(during(phase, workload)) }));
  const limit = scenario.duration ?? scenario.timeLimit;
  let endMs = limit === undefined || limit === FOREVER ? null : toMs(limit);
  if (own.arrivals.kind === "open" && requests !== null) {
    const usedUpAtMs = rateScheduleOf({ ...own, phases }).toScenarioMs(requests / own.arrivals.ratePerMs);
    endMs = Math.min(usedUpAtMs, endMs ?? Number.POSITIVE_INFINITY);
  }
  const settings = {
    ...own,
    phases,
    skew: skew === "none" ? null : skew,
    requests,
    endMs,
    inFlightMax,
    isReplay: workload.trace !== undefined,
    values,
    ...shapes,
  };
  const stages = expectedByStage(scenario, { ...cluster, workload: settings });
  const inserts = stages.reduce((sum, { mix, requests: count }) => sum + (mix.insert && mix.insert * count), 0);
  const insertsMax = inserts === Number.POSITIVE_INFINITY ? own.keys.count : RECORDS_MAX;
  return { ...settings, expectedInserts: Math.min(insertsMax, inserts) };
}

/** A rate or load in a phase replaces both of the workload's. */
function during({ name: _name, at: _at, keys, ...changes }: Phase, workload: Workload): Workload {
  const displaced = changes.load === undefined ? {} : { rate: undefined };
  return { ...workload, ...displaced, ...changes, keys: { ...workload.keys, ...keys } };
}

function toKeySettings({ count, start = 0, span = count - start, distribution }: Workload["keys"]): KeySettings {
  return { count, start, span, popularity: toPopularity(distribution) };
}

function toShares(weights: Workload["mix"]): WorkloadSettings["mix"] {
  const total = OPERATION_KINDS.reduce((sum, kind) => sum + (weights[kind] ?? 0), 0);
  const shares = OPERATION_KINDS.map((kind) => [kind, (weights[kind] ?? 0) / total]);
  return Object.fromEntries(shares) as WorkloadSettings["mix"];
}

function toArrivals({ load, rate, threads, throttle }: Workload, fullRatePerMs: number): Arrivals {
  if (threads !== undefined) {
    return { kind: "closed", threads, throttlePerMs: throttle === undefined ? null : toPerMs(throttle) };
  }
  return { kind: "open", ratePerMs: rate === undefined ? (load as number) * fullRatePerMs : toPerMs(rate) };
}

/** `fillDefaults` has filled in the options of the distributions that take them. */
function toPopularity(distribution: Workload["keys"]["distribution"]): Popularity {
  if (typeof distribution === "string") return { kind: distribution } as Popularity;
  if (distribution.hotspot !== undefined) return { kind: "hotspot", ...distribution.hotspot };
  if (distribution.exponential !== undefined) return { kind: "exponential", ...distribution.exponential };
  return { kind: "zipf", exponent: distribution.zipf as number };
}

function toValueSettings({ fields, ...whole }: Workload["values"]): ValueSettings {
  if (fields === undefined) return { kind: "whole", sizeBytes: toDistributionBytes(whole) };
  return {
    kind: "fields",
    fieldCount: fields.count,
    fieldBytes: { distribution: fields.distribution, min: toBytes(fields.minSize), max: toBytes(fields.size) },
    writeAllFields: fields.writeAll,
  };
}
