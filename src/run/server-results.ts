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

/** On the wall clock a server stops a moment after the run's measured end, which could lift a full share past 1. */
function shareOf(usedMs: number, availableMs: number): number | null {
  return ratio(Math.min(usedMs, availableMs), availableMs, 4);
}

/** Slots and queues are measured over `measuredMs`, caches after the warm-up, and disks and hints over `lengthMs`. */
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
    const [hits, misses] = [total("cacheHits") - total("warmupHits"), total("cacheMisses") - total("warmupMisses")];
    return {
      name: nameOf(settings, server),
      served: total("served"),
      rejected: total("rejected"),
      utilization: shareOf(total("busyMs") / slots, measuredMs),
      waiting: { mean: ratio(total("waitingInWindowMs"), measuredMs, 3), max: total("waitingMax") },
      rolledBack: total("rolledBack"),
      cache: { hits, misses, missRate: missRateOf(hits, misses) },
      disk: {
        reads: total("diskReads"),
        utilization: shareOf(total("diskBusyMs"), (storage?.disk.lanes ?? 0) * lengthMs),
      },
      hints: hasHints ? hintCountsOf(total, lengthMs) : null,
    };
  });
}
