import { fileNameOf } from "../base/file-system.js";
import type { Collector } from "../metrics/collector.js";
import { MergedHistogram, toThreeDigits } from "../metrics/merged-histogram.js";
import { nameOf } from "../model/cluster/names.js";
import { type CostCounters, histogramOfHook } from "../runtime/plugins/metric-layout.js";
import type { Plan } from "./plan.js";
import type { Result } from "./result.js";

/**
 * The calls of each hook that its usual time leaves out. On a busy machine a few calls include a wait for a core, and
 * each host's first calls include their compilation. Either can outweigh all the other calls of a short hook.
 */
const SLOWEST_LEFT_OUT = { share: 0.005, perHost: 2 };

/** Sums of fractions differ in their last digits with the order of their terms. */
const trimmed = (sum: number): number => Number(sum.toPrecision(12));

function metricsOf({ layout }: Plan, collector: Collector): NonNullable<Result["metrics"]> {
  const entries = [...layout.metrics].map(([name, { kind, counter }]) => {
    const sum = collector.total(counter);
    if (kind === "counter") return [name, trimmed(sum)];
    // The count and the mean come from counters, so they include the values that died with a killed host.
    const count = collector.total(counter + 1);
    const figures = (collector.histograms.get(name) ?? new MergedHistogram()).figures();
    return [name, { count, ...figures, mean: count === 0 ? null : toThreeDigits(sum / count) }];
  });
  return Object.fromEntries(entries);
}

function costsOf(plan: Plan, collector: Collector, lengthMs: number): NonNullable<Result["plugins"]> {
  const { plugins, layout, directory, settings, machineOfHost } = plan;
  return plugins.map(({ role, path }, plugin) => {
    const counters = layout.costs[plugin] as CostCounters;
    const prefix = histogramOfHook(plugin, "");
    const hooks = [...collector.histograms]
      .filter(([name]) => name.startsWith(prefix))
      .map(([name, histogram]) => ({ name: name.slice(prefix.length), histogram, calls: histogram.count }))
      .sort((first, second) => (first.name < second.name ? -1 : 1));
    const usualWallMs = hooks.reduce((sum, { histogram, calls }) => {
      const leftOut = Math.ceil(SLOWEST_LEFT_OUT.share * calls) + SLOWEST_LEFT_OUT.perHost * machineOfHost.length;
      return sum + calls * histogram.meanWithoutTop(leftOut);
    }, 0);
    const wallMsOf = (actor: number): number => collector.totalOf(actor, counters.wallMs);
    const busiest = directory.everyone.reduce((most, actor) => (wallMsOf(actor) > wallMsOf(most) ? actor : most));
    return {
      name: fileNameOf(path),
      kind: role,
      calls: collector.total(counters.calls),
      chargedMs: Number(collector.total(counters.chargedMs).toFixed(3)),
      wallMs: toThreeDigits(collector.total(counters.wallMs)),
      usualWallMs: toThreeDigits(usualWallMs),
      busiest: { name: nameOf(settings, busiest), share: toThreeDigits(wallMsOf(busiest) / lengthMs || 0) },
      hooks: hooks.map(({ name, histogram, calls }) => ({ name, calls, wallMs: histogram.figures() })),
    };
  });
}

/** What the run's plug-ins recorded, and what their hooks cost. */
export function pluginResultsOf(
  plan: Plan,
  collector: Collector,
  lengthMs: number,
): Pick<Result, "metrics" | "plugins"> {
  return {
    ...(plan.layout.metrics.size > 0 && { metrics: metricsOf(plan, collector) }),
    ...(plan.plugins.length > 0 && { plugins: costsOf(plan, collector, Math.max(lengthMs, 1)) }),
  };
}
