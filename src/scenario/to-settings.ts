import { OPERATION_KINDS } from "../actor/metrics.js";
import type { ClusterSettings } from "../cluster/settings.js";
import type { Arrivals, Popularity, ValueSettings, WorkloadSettings } from "../workload/settings.js";
import { capacityPerMs, expectedRatePerMs } from "./demand.js";
import { toPolicySettings } from "./schema/policy.js";
import type { Scenario } from "./schema/scenario.js";
import { toDistributionMs } from "./schema/time-distribution.js";
import { RECORDS_MAX } from "./schema/workload.js";
import { toBytes, toMs, toPerMs } from "./units.js";

type Workload = Scenario["workload"];

/** Turns a scenario's words and units into the plain numbers that actors work with. */
export function toClusterSettings(scenario: Scenario): ClusterSettings {
  const { seed, servers, clients } = scenario;
  const { factor, writeConcern } = scenario.replication;
  const { fluctuation } = servers;
  const cluster = {
    replication: { factor, writeAcks: { one: 1, quorum: Math.floor(factor / 2) + 1, all: factor }[writeConcern] },
    servers: {
      count: servers.count,
      slots: servers.slots,
      queue: servers.queue,
      queueMax: servers.queueMax,
      feedbackWeight: servers.feedbackWeight,
      service: {
        timeMs: toDistributionMs(servers.service),
        scanMsPerRecord: toMs(servers.scanPerRecord),
        fluctuation: fluctuation === "none" ? null : { everyMs: toMs(fluctuation.every), speedup: fluctuation.speedup },
      },
    },
  };
  return {
    seed,
    ...cluster,
    clients: {
      count: clients.count,
      policy: toPolicySettings(clients.policy),
      timeoutMs: clients.timeout === "none" ? null : toMs(clients.timeout),
      readAttempts: clients.retries.attempts,
    },
    workload: toWorkloadSettings(scenario, cluster),
  };
}

function toWorkloadSettings(
  scenario: Scenario,
  cluster: Pick<ClusterSettings, "replication" | "servers">,
): WorkloadSettings {
  const { workload, requests = null } = scenario;
  const { inFlightMax, scanLength, keys } = workload;
  const mix = toShares(workload.mix);
  const arrivals = toArrivals(workload, capacityPerMs({ ...cluster, workload: { mix, scanLength } }));
  const limit = scenario.duration ?? scenario.timeLimit;
  let endMs = limit === undefined ? null : toMs(limit);
  if (arrivals.kind === "open" && requests !== null) {
    endMs = Math.min(requests / arrivals.ratePerMs, endMs ?? Number.POSITIVE_INFINITY);
  }
  const ratePerMs = expectedRatePerMs(scenario, { ...cluster, workload: { mix, scanLength, arrivals } });
  const { count, start = 0, span = count - start } = keys;
  const expectedInserts = Math.min(RECORDS_MAX, mix.insert * (requests ?? ratePerMs * (endMs ?? 0)));
  return {
    arrivals,
    requests,
    endMs,
    inFlightMax,
    mix,
    keys: { count, start, span, popularity: toPopularity(keys.distribution), expectedInserts },
    values: toValueSettings(workload.values),
    scanLength,
  };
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

/** `fillDefaults` has spelt out the distributions that take options. */
function toPopularity(distribution: Workload["keys"]["distribution"]): Popularity {
  if (typeof distribution === "string") return { kind: distribution } as Popularity;
  if (distribution.hotspot !== undefined) return { kind: "hotspot", ...distribution.hotspot };
  if (distribution.exponential !== undefined) return { kind: "exponential", ...distribution.exponential };
  return { kind: "zipf", exponent: distribution.zipf as number };
}

function toValueSettings({ constant, fields }: Workload["values"]): ValueSettings {
  if (fields === undefined) {
    const bytes = toBytes(constant as string);
    return { fieldCount: 1, fieldBytes: { distribution: "constant", min: bytes, max: bytes }, writeAllFields: true };
  }
  return {
    fieldCount: fields.count,
    fieldBytes: { distribution: fields.distribution, min: toBytes(fields.minSize), max: toBytes(fields.size) },
    writeAllFields: fields.writeAll,
  };
}
