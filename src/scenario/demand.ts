import { initialReadersOf, placementOf } from "../model/cluster/placement/initial.js";
import { type ClusterSettings, type Hardware, hardwareOf, type ServerSettings } from "../model/cluster/settings.js";
import { meanSpeed, serviceModelOf } from "../model/storage/service-time.js";
import { integerMeanOf } from "../model/workload/integer-distribution.js";
import { allPhasesOf, type WorkloadPhase, type WorkloadSettings } from "../model/workload/settings.js";

export type Cluster = ServerSettings & Pick<ClusterSettings, "replication" | "network">;

/** What the cost of a request depends on. */
type Costs = Cluster & {
  readonly workload: Pick<WorkloadSettings, "mix" | "scanLength" | "multiGetKeys" | "meanSizeBytes">;
};

/** How many servers the average request visits. */
function visitsPerRequest({ replication, workload: { mix, multiGetKeys } }: Costs): number {
  const reads = mix.read + mix.scan + mix.readModifyWrite + mix.multiGet * integerMeanOf(multiGetKeys);
  const writes = mix.update + mix.insert + mix.delete + mix.readModifyWrite;
  return reads * replication.readAcks + writes * replication.factor;
}

/** The slot time that the average request takes on all its servers together, at this hardware's mean speed. */
function workMsPerRequest(costs: Costs, { service }: Hardware = costs.servers): number {
  const { messageMs = 0, byteMs = 0 } = costs.network.cost ?? {};
  const { mix, scanLength, meanSizeBytes } = costs.workload;
  const serviceMsOf = serviceModelOf(service);
  const records = integerMeanOf(scanLength);
  const scans = mix.scan * costs.replication.readAcks;
  const deletes = mix.delete * costs.replication.factor;
  const wholeValuesMs = (visitsPerRequest(costs) - scans - deletes) * serviceMsOf(0, meanSizeBytes);
  const othersMs = scans * serviceMsOf(records, records * meanSizeBytes) + deletes * serviceMsOf(0, 0);
  const values = visitsPerRequest(costs) - deletes + scans * (records - 1);
  const messagesMs = 2 * messageMs * visitsPerRequest(costs) + byteMs * meanSizeBytes * values;
  return (wholeValuesMs + othersMs) / meanSpeed(service) + messagesMs;
}

/** Each server's share of all work, given the primaries that the replica sets start with. */
function workSharesOf(costs: Costs): number[] {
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
  return Array.from(shares, (share) => share / placement.groupCount);
}

/** The rate that is a load of 1: for all servers of a ring, and for the busiest in replica sets. */
export function capacityPerMs(costs: Costs): number {
  const { servers, replication, serverGroups } = costs;
  const capacityOf = (server: number): number => {
    const hardware = hardwareOf(costs, server);
    return hardware.slots / workMsPerRequest(costs, hardware);
  };
  if (replication.replicaSets !== null)
    return Math.min(...workSharesOf(costs).map((share, server) => capacityOf(server) / share));
  if (serverGroups.length === 0) return (replication.initialServers * servers.slots) / workMsPerRequest(costs);
  return Array.from({ length: replication.initialServers }, (_, server) => capacityOf(server)).reduce(
    (sum, one) => sum + one,
  );
}

/** Exact for an open loop. For a closed loop it leaves queueing out, and so errs on the high side. */
export function expectedRatePerMs(costs: Costs & { readonly workload: Pick<WorkloadSettings, "arrivals"> }): number {
  const { arrivals, mix } = costs.workload;
  if (arrivals.kind === "open") return arrivals.ratePerMs;
  const networkMs = 2 * costs.network.delayMs;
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
  settings: Costs &
    Pick<ClusterSettings, "clientGroups"> & { readonly workload: Omit<WorkloadSettings, "expectedInserts"> },
): ExpectedStage[] {
  const { workload, clientGroups } = settings;
  const apart = clientGroups.filter(({ hasOwnLoad }) => hasOwnLoad);
  const isShared = apart.length === 0 || apart.length < clientGroups.length;
  const eventsOf = (costs: Costs): number => 1 + 3 * visitsPerRequest(costs);
  let [apartPerMs, apartEventsPerMs] = [0, 0];
  for (const group of apart) {
    apartPerMs += group.expectedPerMs;
    apartEventsPerMs += group.expectedPerMs * eventsOf({ ...settings, workload: group.workload });
  }
  const stages = allPhasesOf(workload);
  let requestsLeft = workload.requests ?? Number.POSITIVE_INFINITY;
  return stages.flatMap((stage, index) => {
    const costs = { ...settings, workload: { ...workload, ...stage } };
    const sharedPerMs = isShared ? expectedRatePerMs(costs) : 0;
    const ratePerMs = sharedPerMs + apartPerMs;
    const ends = [stages[index + 1]?.startMs, workload.endMs].map((endMs) => endMs ?? Number.POSITIVE_INFINITY);
    const spanMs = Math.min(...ends) - stage.startMs;
    const requests = ratePerMs === 0 ? 0 : Math.min(spanMs * ratePerMs, requestsLeft);
    if (!(spanMs > 0 && requestsLeft > 0)) return [];
    if (workload.requests !== null) requestsLeft -= requests;
    const eventsPerMs = sharedPerMs * eventsOf(costs) + apartEventsPerMs;
    const lengthMs = ratePerMs === 0 ? spanMs : Math.min(spanMs, requests / ratePerMs);
    return [{ ...stage, ratePerMs, eventsPerMs, lengthMs, requests }];
  });
}

/** How long requests will arrive for. */
export function expectedLengthMs(settings: ClusterSettings): number {
  const { arrivals, requests, endMs } = settings.workload;
  if (endMs !== null && (arrivals.kind === "open" || requests === null)) return endMs;
  return expectedByStage(settings).reduce((sum, { lengthMs }) => sum + lengthMs, 0);
}
