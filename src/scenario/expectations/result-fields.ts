import { valueAt } from "../../base/json-path.js";
import { quote, suggestAmong } from "../../base/problems.js";
import { ESTIMATE_CLASSES } from "../../metrics/feedback.js";
import { LATENCY_PARTS } from "../../metrics/tail.js";
import { CLIENT_TOTALS, OPERATION_KINDS } from "../../model/actor/metrics.js";
import { FIGURE_OF } from "../../model/actor/weight.js";

// The numeric fields of a result, which expectations, comparisons and claims name by dotted paths.

/** Null is a number, and a list holds the shape of its entries. */
type Shape = null | readonly [Shape] | { readonly [key: string]: Shape };
type Fields = Readonly<Record<string, Shape>>;

const each = (keys: readonly string[], shape: Shape): Fields => Object.fromEntries(keys.map((key) => [key, shape]));
const numbers = (...keys: string[]): Fields => each(keys, null);

const FIGURES = numbers("mean", "p50", "p95", "p99", "p999", "max");
const BREAKDOWN = { ...numbers("requests", "meanMs"), partsMs: numbers(...LATENCY_PARTS) };
const FLOW_FIGURES = Object.values(FIGURE_OF);
const FLOWS = { count: null, ...each(FLOW_FIGURES, FIGURES) };
const AGES = { ...numbers("count", "staleShare"), ageMs: FIGURES };

const HINTS = numbers(
  "noted",
  "collapsed",
  "sent",
  "batches",
  "bytes",
  "bytesPerSecond",
  "received",
  "applied",
  "shed",
  "busyMs",
);

export const SPAN_FIELDS: Fields = {
  requests: numbers("issued", "ok", "failed", "timedOut", "unfinished"),
  operations: each(OPERATION_KINDS, { count: null, latencyMs: FIGURES }),
  latencyMs: FIGURES,
  stretch: FIGURES,
  throughput: null,
};

export const RESULT_FIELDS: Fields = {
  ...SPAN_FIELDS,
  ...numbers("measuredMs", "wallSeconds", "missRate"),
  weakStretch: FIGURES,
  sizes: { ...numbers("largeFromBytes", "largeFromMs"), small: FLOWS, large: FLOWS },
  bound: each(FLOW_FIGURES, numbers("worst", "lowerBound", "ratio")),
  fidelity: { latenessMs: FIGURES, ...numbers("hosts", "clockUncertaintyMs", "suggestedSlowdown") },
  nats: { ...numbers("ignoredMessages", "lostBatches", "disconnections"), agents: [numbers("cores", "hosts")] },
  board: { ageMs: FIGURES },
  clients: numbers(...CLIENT_TOTALS),
  servers: [
    {
      ...numbers("served", "rejected", "utilization", "rolledBack"),
      waiting: numbers("mean", "max"),
      cache: numbers("hits", "misses", "missRate"),
      disk: numbers("reads", "utilization"),
      hints: HINTS,
    },
  ],
  hints: HINTS,
  replicaSets: [{ shard: null, primaries: [numbers("term", "fromMs", "toMs")], members: [numbers("behind")] }],
  recoveries: [
    numbers(
      "atMs",
      "baselineThroughput",
      "baselineMissRate",
      "unavailableMs",
      "throughputDrop",
      "peakMissRate",
      "recoveryMs",
    ),
  ],
  tail: { all: BREAKDOWN, slowest: BREAKDOWN, servers: [BREAKDOWN] },
  feedback: {
    staleAfterMs: null,
    chosen: AGES,
    candidates: AGES,
    queue: each(ESTIMATE_CLASSES, numbers("count", "meanTrue", "meanEstimate", "meanAbsoluteError")),
  },
  phases: [{ ...SPAN_FIELDS, ...numbers("fromMs", "toMs") }],
  timeline: [numbers("atMs", "ok", "failed", "p99Ms", "missRate")],
  events: [numbers("atMs", "shard", "term")],
  gaps: [numbers("atMs", "requests")],
  consistency: numbers("lostWrites", "operations", "keys", "violatedKeys"),
};

/** The names of the entries of lists, where they are known before the run. */
export type EntryNames = Readonly<Record<string, readonly string[]>>;

/** What is wrong with a path, and how to fix it. Undefined if it names a number. */
export function validatePath(path: string, fields: Fields, names: EntryNames): string | undefined {
  const steps = path.split(".");
  let shape: Shape = fields;
  for (const [depth, step] of steps.entries()) {
    const parent = steps.slice(0, depth).join(".");
    if (shape === null) return `${parent} is a number, and has no ${quote(step)}.`;
    if (Array.isArray(shape)) {
      const known = Object.hasOwn(names, parent) ? names[parent] : undefined;
      const isPosition = /^\d+$/.test(step) && Number(step) < (known?.length ?? Number.POSITIVE_INFINITY);
      if (step !== "*" && !isPosition && !known?.includes(step)) {
        const examples = known?.length ? `a name such as ${known[0]}, ` : "";
        return `${parent} has no ${quote(step)}. Use ${examples}a position from 0, or * for all.`;
      }
      shape = shape[0] as Shape;
    } else if (Object.hasOwn(shape, step)) shape = (shape as Fields)[step] as Shape;
    else
      return `there is no figure ${quote(steps.slice(0, depth + 1).join("."))}. ${suggestAmong(step, Object.keys(shape))}`;
  }
  if (shape === null) return undefined;
  return `${path} is not one number. Add a part of it, as in ${path}.${Array.isArray(shape) ? "*" : Object.keys(shape)[0]}.`;
}

/** One value, or one for each entry of a `*`. Null where there were no samples. */
export function valuesAt(root: unknown, path: string): Array<number | null> {
  const stepInto = (node: unknown, step: string): unknown[] => {
    if (!Array.isArray(node) || /^\d+$/.test(step)) return [valueAt(node, [step])];
    return step === "*" ? node : [node.find((entry) => entry.name === step)];
  };
  return path
    .split(".")
    .reduce((nodes: unknown[], step) => nodes.flatMap((node) => stepInto(node, step)), [root])
    .map((value) => (typeof value === "number" ? value : null));
}

export function isTime(path: string): boolean {
  return /Ms(\.(?!ratio)\w+)?$/.test(path);
}
