import type { Collector } from "../metrics/collector.js";
import { missRateOf } from "../metrics/server-timeline.js";
import type { CounterName } from "../model/actor/metrics.js";
import { nameOf } from "../model/cluster/names.js";
import type { ClusterSettings } from "../model/cluster/settings.js";

export interface HintCounts {
  /** At a serving replica. `sent` counts a hint once for each target. */
  readonly noted: number;
  readonly collapsed: number;
  readonly sent: number;
  readonly batches: number;
  readonly bytes: number;
  readonly bytesPerSecond: number | null;
  /** At a receiver. `busyMs` is their service time, without the waits for the disk. */
  readonly received: number;
  readonly applied: number;
  readonly shed: number;
  readonly busyMs: number;
}

export interface ServerResult {
  readonly name: string;
  readonly served: number;
  readonly rejected: number;
  readonly utilization: number | null;
  readonly waiting: { readonly mean: number | null; readonly max: number | null };
  /** Writes that it had logged and that a later primary's log replaced. */
  readonly rolledBack: number;
  readonly cache: { readonly hits: number; readonly misses: number; readonly missRate: number | null };
  readonly disk: { readonly reads: number; readonly utilization: number | null };
  readonly hints: HintCounts | null;
}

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

/** Slots and queues are judged over the measured span, and storage and hints over the whole run. */
export function serverResultsOf(
  settings: ClusterSettings,
  collector: Collector,
  measuredMs: number,
  lengthMs: number,
): ServerResult[] {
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
