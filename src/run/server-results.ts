import type { Collector } from "../metrics/collector.js";
import type { HintCounts } from "../metrics/result-schema.js";
import { missRateOf } from "../metrics/server-timeline.js";
import type { CounterName } from "../model/actor/metrics.js";
import { nameOf } from "../model/cluster/names.js";
import type { ClusterSettings } from "../model/cluster/settings.js";
import type { Result } from "./result.js";

export function ratio(amount: number, per: number, decimals: number): number | null {
  return per === 0 ? null : Number((amount / per).toFixed(decimals));
}

export function hintCountsOf(total: (counter: CounterName) => number, lengthMs: number): HintCounts {
  return {
    noted: total("hintsNoted"),
    collapsed: total("hintsCollapsed"),
    sent: total("hintsSent"),
    batches: total("hintBatches"),
    bytes: total("hintBytes"),
    bytesPerSecond: ratio(total("hintBytes") * 1000, lengthMs, 1),
    received: total("hintsReceived"),
    applied: total("hintsApplied"),
    shed: total("hintsShed"),
    busyMs: Math.round(total("hintBusyMs")),
  };
}

/** Figures for slots and queues cover `measuredMs`. Those for storage and hints cover the whole run, `lengthMs`. */
export function serverResultsOf(
  settings: ClusterSettings,
  collector: Collector,
  measuredMs: number,
  lengthMs: number,
): Result["servers"] {
  const { count, slots, storage } = settings.servers;
  const hasHints = collector.total("hintsNoted") > 0;
  return Array.from({ length: count }, (_, server) => {
    const total = (counter: CounterName): number => collector.totalOf(server, counter);
    const [hits, misses] = [total("cacheHits"), total("cacheMisses")];
    return {
      name: nameOf(settings, server),
      served: total("served"),
      rejected: total("rejected"),
      utilization: ratio(total("busyMs") / slots, measuredMs, 4),
      waiting: { mean: ratio(total("waitingInWindowMs"), measuredMs, 3), max: total("waitingMax") },
      rolledBack: total("rolledBack"),
      cache: { hits, misses, missRate: missRateOf(hits, misses) },
      disk: {
        reads: total("diskReads"),
        utilization: ratio(total("diskBusyMs"), (storage?.disk.lanes ?? 0) * lengthMs, 4),
      },
      hints: hasHints ? hintCountsOf(total, lengthMs) : null,
    };
  });
}
