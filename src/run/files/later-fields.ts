import type { Breakdown } from "../../metrics/result-schema.js";
import { LATENCY_PARTS } from "../../metrics/tail.js";
import { UNCHECKED } from "../consistency/consistency.js";
import type { Result } from "../result.js";

/** Fields are added to the format without a new version, so an older result may lack them. */
export function withLaterFields(saved: Result): Result {
  const curveOf = ({ p50, p95, p99, p999 }: Result["latencyMs"]): unknown[] =>
    p50 === null ? [] : [p50, p95, p99, p999].map((value, index) => [[50, 95, 99, 99.9][index], value]);
  const nothing = { mean: null, p50: null, p95: null, p99: null, p999: null, max: null };
  const operations = { multiGet: { count: 0, latencyMs: nothing }, ...(saved.operations as object) };
  const lacking = {
    weakStretch: nothing,
    sizes: null,
    bound: null,
    board: null,
    phases: [],
    windows: [],
    expectations: [],
    feedback: null,
    curves: { latencyMs: curveOf(saved.latencyMs), stretch: curveOf(saved.stretch), weakStretch: [] },
    missRate: null,
    hints: null,
    replicaSets: [],
    recoveries: [],
  };
  const lackingOfServer = { waiting: { mean: null, max: null }, disk: { reads: 0, utilization: null }, hints: null };
  const series = {
    everyMs: 0,
    load: [],
    waiting: [],
    missRate: [],
    cacheFill: [],
    diskUse: [],
    hintBytesPerSecond: [],
  };
  const withParts = <Some extends Breakdown>(breakdown: Some): Some => ({
    ...breakdown,
    partsMs: Object.assign(Object.fromEntries(LATENCY_PARTS.map((part) => [part, 0])), breakdown.partsMs),
  });
  const { tail } = saved;
  return Object.assign(lacking, saved, {
    operations,
    fidelity: { ...saved.fidelity, strain: saved.fidelity.strain ?? null },
    servers: saved.servers.map((server) => Object.assign({ ...lackingOfServer }, server)),
    serverTimeline: Object.assign(series, saved.serverTimeline),
    consistency: { ...UNCHECKED, ...saved.consistency },
    tail: tail
      ? { all: withParts(tail.all), slowest: withParts(tail.slowest), servers: tail.servers.map(withParts) }
      : null,
  });
}
