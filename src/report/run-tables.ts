import { formatDuration } from "../base/units.js";
import type { Figures, SpanFigures } from "../metrics/result-schema.js";
import { LATENCY_PARTS } from "../metrics/tail.js";
import { OPERATION_KINDS } from "../model/actor/metrics.js";
import { FIGURE_OF, type FlowFigure } from "../model/actor/weight.js";
import type { Row } from "../run/files/csv.js";
import type { Result } from "../run/result.js";

export const FIGURE_NAMES = ["mean", "p50", "p95", "p99", "p999", "max"] as const satisfies Array<keyof Figures>;

/** The whole run, then each phase and each window of an expectation. */
export function scopesOf(result: Result): Array<{ name: string; figures: SpanFigures }> {
  return [
    { name: "whole run", figures: result },
    ...result.phases.map((phase) => ({ name: `phase ${phase.name}`, figures: phase })),
    ...result.windows.map((window) => ({
      name: `${formatDuration(window.fromMs)} to ${formatDuration(window.toMs)}`,
      figures: window,
    })),
  ];
}

/** Flow, stretch and weak stretch, each of all requests and then by size. */
export function flowsOf(result: Result): Array<{ figure: FlowFigure; size: string; count: number; figures: Figures }> {
  const all = { ...result, count: result.tail?.all.requests ?? result.requests.issued - result.requests.failed };
  const sizes = result.sizes === null ? { all } : { all, small: result.sizes.small, large: result.sizes.large };
  return Object.values(FIGURE_OF).flatMap((figure) =>
    Object.entries(sizes).map(([size, flows]) => ({ figure, size, count: flows.count, figures: flows[figure] })),
  );
}

function summary(result: Result): Row[] {
  const header = [
    ...["scenario", "seed", "fidelity", "scope", "operation", "count"],
    ...FIGURE_NAMES.map((name) => `${name}_ms`),
    ...["throughput_per_s", "ok", "failed", "timed_out", "unfinished"],
  ];
  const rows = scopesOf(result).flatMap(({ name, figures }) => {
    const row = (operation: string, count: number, latencyMs: Figures, rest: Row): Row => [
      ...[result.scenario.name, result.scenario.seed, result.fidelity.verdict, name, operation, count],
      ...FIGURE_NAMES.map((figure) => latencyMs[figure]),
      ...rest,
    ];
    const used = OPERATION_KINDS.map((kind) => ({ kind, ...figures.operations[kind] })).filter(
      ({ count }) => count > 0,
    );
    const { ok, failed, timedOut, unfinished } = figures.requests;
    const totals = [figures.throughput, ok, failed, timedOut, unfinished];
    const blanks = totals.map(() => null);
    const total = used.reduce((sum, { count }) => sum + count, 0);
    return [
      row("all", total, figures.latencyMs, totals),
      ...used.map(({ kind, count, latencyMs }) => row(kind, count, latencyMs, blanks)),
    ];
  });
  return [header, ...rows];
}

/** The CSV files of a run, by name. */
export function runTables(result: Result): Record<string, Row[]> {
  const { timeline, servers, tail } = result;
  return {
    "summary.csv": summary(result),
    "flows.csv": [
      ["figure", "size", "count", ...FIGURE_NAMES],
      ...flowsOf(result).map(({ figure, size, count, figures }) => [
        figure,
        size,
        count,
        ...FIGURE_NAMES.map((name) => figures[name]),
      ]),
    ],
    "timeline.csv": [
      ["at_ms", "ok", "failed", "p99_ms", "miss_rate"],
      ...timeline.map(({ atMs, ok, failed, p99Ms, missRate }) => [atMs, ok, failed, p99Ms, missRate]),
    ],
    "servers.csv": [
      [
        "server",
        "served",
        "rejected",
        "utilization",
        "waiting_mean",
        "waiting_max",
        "cache_hits",
        "cache_misses",
        "disk_reads",
      ],
      ...servers.map(({ name, served, rejected, utilization, waiting, cache, disk }) => [
        ...[name, served, rejected, utilization],
        ...[waiting.mean, waiting.max, cache.hits, cache.misses, disk.reads],
      ]),
    ],
    ...(result.recoveries.length > 0 && {
      "recoveries.csv": [
        ["at_ms", "kind", "target", "unavailable_ms", "throughput_drop", "peak_miss_rate", "recovery_ms"],
        ...result.recoveries.map((one) => [
          one.atMs,
          one.kind,
          one.target,
          one.unavailableMs,
          one.throughputDrop,
          one.peakMissRate,
          one.recoveryMs,
        ]),
      ],
    }),
    "tail.csv": [
      ["server", "requests", "mean_ms", ...LATENCY_PARTS.map((part) => `${part}_ms`)],
      ...(tail === null ? [] : [{ name: "all", ...tail.slowest }, ...tail.servers]).map(
        ({ name, requests, meanMs, partsMs }) => [
          name,
          requests,
          meanMs,
          ...LATENCY_PARTS.map((part) => partsMs[part]),
        ],
      ),
    ],
  };
}
