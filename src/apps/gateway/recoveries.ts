import type { GatewayResult } from "../../metrics/gateway-schema.js";
import { type Outage, type Recovery, WHOLE_CLUSTER } from "../../metrics/result-schema.js";

/** An outage starts with the command that a fault catches, which may be this much before the fault. */
const LEAD_MS = 50;
const OUTAGES_LISTED_MAX = 5;

/**
 * A command that meets a closed or silent port never becomes one of the run's requests, so the run takes such an outage for
 * idle time. This adds the application's outages to the faults that came last before them.
 */
export function withOutagesOf({ outages }: GatewayResult, recoveries: readonly Recovery[], shards: number): Recovery[] {
  return recoveries.map((recovery, index) => {
    const nextAtMs = recoveries[index + 1]?.atMs ?? Number.POSITIVE_INFINITY;
    const own = outages
      .filter(({ atMs }) => atMs + LEAD_MS >= recovery.atMs && atMs + LEAD_MS < nextAtMs)
      .map(({ shard, of, atMs, untilMs, hasEnded }): Outage => {
        const scope = shards === 1 ? WHOLE_CLUSTER : `shard ${shard}`;
        const isOfBoth = outages.some(
          (one) =>
            one.shard === shard &&
            (one.of === "reads") !== (of === "reads") &&
            one.atMs < untilMs &&
            one.untilMs > atMs,
        );
        const only = of === "reads" ? of : "writes";
        return { scope, ...(!isOfBoth && { only }), fromMs: atMs, lengthMs: untilMs - atMs, hasEnded };
      });
    if (own.length === 0) return recovery;
    const all = [...own, ...(recovery.outages ?? [])].sort((first, second) => second.lengthMs - first.lengthMs);
    const distinct = all.filter((one, place) => !all.slice(0, place).some((longer) => overlap(one, longer)));
    const backAfterMs = Math.round(Math.max(...own.map(({ fromMs, lengthMs }) => fromMs + lengthMs)) - recovery.atMs);
    const cameBack = recovery.recoveryMs !== null && own.every(({ hasEnded }) => hasEnded);
    return {
      ...recovery,
      outages: distinct.slice(0, OUTAGES_LISTED_MAX),
      unavailableMs: (all[0] as Outage).lengthMs,
      recoveryMs: cameBack ? Math.max(recovery.recoveryMs ?? 0, backAfterMs) : null,
    };
  });
}

function overlap(one: Outage, other: Outage): boolean {
  const isAtOnce = one.fromMs < other.fromMs + other.lengthMs && other.fromMs < one.fromMs + one.lengthMs;
  return isAtOnce && one.scope === other.scope;
}
