import { meanOf } from "../model/actor/distribution.js";
import { initialReadersOf, placementOf } from "../model/cluster/placement.js";
import type { ClusterSettings } from "../model/cluster/settings.js";
import { meanSpeed, serviceModelOf } from "../model/storage/service-time.js";
import { integerMeanOf } from "../model/workload/integer-distribution.js";
import { allPhasesOf, type WorkloadPhase, type WorkloadSettings } from "../model/workload/settings.js";
import { toDistributionMs } from "./schema/distribution.js";
import type { Network } from "./schema/network.js";

/** What the cost of a request depends on. */
type Costs = Pick<ClusterSettings, "replication" | "servers"> & {
  readonly workload: Pick<WorkloadSettings, "mix" | "scanLength" | "multiGetKeys" | "meanSizeBytes">;
};

/** How many servers the average request visits. */
function visitsPerRequest({ replication, workload: { mix, multiGetKeys } }: Costs): number {
  const reads = mix.read + mix.scan + mix.readModifyWrite + mix.multiGet * integerMeanOf(multiGetKeys);
  const writes = mix.update + mix.insert + mix.delete + mix.readModifyWrite;
  return reads * replication.readAcks + writes * replication.factor;
}

/** The slot time that the average request takes on all its servers together, at their mean speed. */
function workMsPerRequest(costs: Costs): number {
  const { service } = costs.servers;
  const { mix, scanLength, meanSizeBytes } = costs.workload;
  const serviceMsOf = serviceModelOf(service);
  const records = integerMeanOf(scanLength);
  const scans = mix.scan * costs.replication.readAcks;
  const deletes = mix.delete * costs.replication.factor;
  const wholeValuesMs = (visitsPerRequest(costs) - scans - deletes) * serviceMsOf(0, meanSizeBytes);
  const othersMs = scans * serviceMsOf(records, records * meanSizeBytes) + deletes * serviceMsOf(0, 0);
  return (wholeValuesMs + othersMs) / meanSpeed(service);
}

/** The busiest server's share of all work, given the primaries that the replica sets start with. */
function busiestShareOf(costs: Costs): number {
  const { mix } = costs.workload;
  const noReads = { read: 0, scan: 0, multiGet: 0, readModifyWrite: 0 };
  const writeMix = { ...mix, ...noReads, update: mix.update + mix.readModifyWrite };
  const writeShare =
    workMsPerRequest({ ...costs, workload: { ...costs.workload, mix: writeMix } }) / workMsPerRequest(costs);
  const placement = placementOf(costs);
  const shares = new Float64Array(costs.servers.count);
  for (let shard = 0; shard < placement.groupCount; shard++) {
    const [members, readers] = [placement.replicasOf(shard), initialReadersOf(shard, costs)];
    for (const server of members) (shares[server] as number) += writeShare / members.length;
    for (const server of readers) (shares[server] as number) += (1 - writeShare) / readers.length;
  }
  return Math.max(...shares) / placement.groupCount || 1;
}

/** The rate that is a load of 1: for all servers of a ring, and for the busiest in replica sets. */
export function capacityPerMs(costs: Costs): number {
  const { servers, replication } = costs;
  const sharing = replication.replicaSets === null ? servers.count : 1 / busiestShareOf(costs);
  return (sharing * servers.slots) / workMsPerRequest(costs);
}

/** Exact for an open loop. For a closed loop it leaves queueing out, and so errs on the high side. */
function expectedRatePerMs(
  scenario: { network: Network },
  costs: Costs & { readonly workload: Pick<WorkloadSettings, "arrivals"> },
): number {
  const { arrivals, mix } = costs.workload;
  if (arrivals.kind === "open") return arrivals.ratePerMs;
  const networkMs = 2 * meanOf(toDistributionMs(scenario.network.delay));
  const latencyMs = (networkMs + workMsPerRequest(costs) / visitsPerRequest(costs)) * (1 + mix.readModifyWrite);
  const throttlePerMs = arrivals.throttlePerMs ?? Number.POSITIVE_INFINITY;
  return Math.min(arrivals.threads / latencyMs, capacityPerMs(costs), throttlePerMs);
}

interface ExpectedStage extends WorkloadPhase {
  readonly ratePerMs: number;
  /** An arrival, then two deliveries and a completion for each server visited. */
  readonly eventsPerMs: number;
  readonly lengthMs: number;
  readonly requests: number;
}

/** The stages that the run will reach, each with its expected rate, length and number of requests. */
export function expectedByStage(
  scenario: { network: Network },
  settings: Costs & { readonly workload: Omit<WorkloadSettings, "expectedInserts"> },
): ExpectedStage[] {
  const { workload } = settings;
  const stages = allPhasesOf(workload);
  let requestsLeft = workload.requests ?? Number.POSITIVE_INFINITY;
  return stages.flatMap((stage, index) => {
    const costs = { ...settings, workload: { ...workload, ...stage } };
    const ratePerMs = expectedRatePerMs(scenario, costs);
    const ends = [stages[index + 1]?.startMs, workload.endMs].map((endMs) => endMs ?? Number.POSITIVE_INFINITY);
    const spanMs = Math.min(...ends) - stage.startMs;
    const requests = ratePerMs === 0 ? 0 : Math.min(spanMs * ratePerMs, requestsLeft);
    if (!(spanMs > 0 && requestsLeft > 0)) return [];
    if (workload.requests !== null) requestsLeft -= requests;
    const eventsPerMs = ratePerMs * (1 + 3 * visitsPerRequest(costs));
    const lengthMs = ratePerMs === 0 ? spanMs : Math.min(spanMs, requests / ratePerMs);
    return [{ ...stage, ratePerMs, eventsPerMs, lengthMs, requests }];
  });
}

/** How long requests will arrive for. */
export function expectedLengthMs(scenario: { network: Network }, settings: ClusterSettings): number {
  const { arrivals, requests, endMs } = settings.workload;
  if (endMs !== null && (arrivals.kind === "open" || requests === null)) return endMs;
  return expectedByStage(scenario, settings).reduce((sum, { lengthMs }) => sum + lengthMs, 0);
}
