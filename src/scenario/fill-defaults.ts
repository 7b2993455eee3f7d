import { formatDuration, roundUpToNeat } from "../base/units.js";
import type { Catalogue } from "../model/policies/registry.js";
import { expectedLengthMs } from "./demand.js";
import { fillReplication } from "./replication-settings.js";
import { fillPolicy, fillQueue } from "./schema/policy.js";
import type { ParsedScenario, Scenario } from "./schema/scenario.js";
import { keyDistributionOptions } from "./schema/workload.js";
import { toClusterSettings } from "./to-settings.js";

const SAMPLE_MS_DEFAULT = 250;
const INTERVALS_BY_DEFAULT_MAX = 4000;

type KeyDistribution = ParsedScenario["workload"]["keys"]["distribution"];

/** Fills in the defaults that depend on other fields. */
export function fillDefaults(parsed: ParsedScenario, fileName: string, catalogue: Catalogue): Scenario {
  const { $schema: _forEditors, version, name = fileName, seed, duration, requests, sample, ...rest } = parsed;
  const { runtime, replication, servers, clients, workload, phases } = parsed;
  const hasDemand = (workload.load ?? workload.rate ?? workload.threads ?? workload.trace?.speed) !== undefined;
  const scenario: Scenario = {
    version,
    name,
    seed,
    ...(requests === undefined ? { duration: duration ?? "10s" } : { requests }),
    sample: sample ?? formatDuration(SAMPLE_MS_DEFAULT),
    ...rest,
    runtime:
      runtime.kind === "nats"
        ? { ...runtime, agents: runtime.agents ?? "auto", agentWait: runtime.agentWait ?? "30s" }
        : runtime,
    replication: fillReplication(replication, servers.count),
    servers: { ...servers, queue: fillQueue(servers.queue, catalogue), storage: fillStorage(parsed) },
    clients: { ...clients, policy: fillPolicy(clients.policy, catalogue) },
    workload: { ...(hasDemand ? {} : { load: 0.5 }), ...withKeyOptions(workload) },
    phases: phases.map(withKeyOptions),
  };
  if (sample !== undefined) return scenario;
  const finestMs = expectedLengthMs(scenario, toClusterSettings(scenario, catalogue)) / INTERVALS_BY_DEFAULT_MAX;
  return finestMs > SAMPLE_MS_DEFAULT && Number.isFinite(finestMs)
    ? { ...scenario, sample: formatDuration(roundUpToNeat(finestMs)) }
    : scenario;
}

function fillStorage({ servers: { storage }, workload }: ParsedScenario): Scenario["servers"]["storage"] {
  if (storage === "none") return storage;
  const { start = workload.trace === undefined ? "warm" : "cold" } = storage.cache;
  return { ...storage, cache: { ...storage.cache, start } };
}

function withKeyOptions<Demand extends Pick<Scenario["phases"][number], "keys" | "writeKeys">>(demand: Demand): Demand {
  const filled = (["keys", "writeKeys"] as const).flatMap((field) => {
    const keys = demand[field];
    return keys?.distribution ? [[field, { ...keys, distribution: withDefaultOptions(keys.distribution) }]] : [];
  });
  return { ...demand, ...Object.fromEntries(filled) };
}

function withDefaultOptions(distribution: KeyDistribution): KeyDistribution {
  if (distribution === "zipf") return { zipf: 0.99 };
  if (distribution !== "hotspot" && distribution !== "exponential") return distribution;
  return { [distribution]: keyDistributionOptions[distribution].parse({}) };
}
