import { OPERATION_KINDS } from "../actor/metrics.js";
import type { Result } from "../controller/result.js";
import type { Figures } from "../metrics/merged-histogram.js";
import { formatCount, formatNumber, formatSpan, indent, plural, table } from "./format.js";

const SERVERS_LISTED_MAX = 10;
const EVENTS_LISTED_MAX = 12;

const HEADINGS: Record<Result["status"], string[]> = {
  complete: [],
  interrupted: ["Interrupted. These figures cover the part that ran."],
  overloaded: ["Ended early: this machine cannot keep up with the scenario."],
  broken: ["The run broke. These figures cover the part that ran."],
};

/** A result in words and tables, for someone who has not read the docs. */
export function summarize(result: Result): string {
  const sections = [
    HEADINGS[result.status],
    requests(result),
    latency(result),
    servers(result),
    events(result),
    fidelity(result),
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join("\n"))
    .join("\n\n");
}

function requests({ requests: counts, clients, gaps, throughput }: Result): string[] {
  const outcomes = {
    ok: counts.ok,
    failed: counts.failed,
    "timed out": counts.timedOut,
    unfinished: counts.unfinished,
  };
  const remarks: Array<[number, string]> = [
    [clients.retries, "timed out on one replica and went on to another"],
    [clients.backlogged, "waited in a client's backlog, held by rate control"],
    [clients.shed, "failed at once, because too many were already open"],
    [gaps.reduce((sum, gap) => sum + gap.requests, 0), "left no latency, because their client was killed"],
  ];
  const split = Object.entries(outcomes).map(([outcome, count]) => `${formatCount(count)} ${outcome}`);
  return [
    `Requests: ${formatCount(counts.issued)} issued; ${split.join(", ")}.`,
    ...indent(remarks.filter(([count]) => count > 0).map(([count, remark]) => `${formatCount(count)} ${remark}.`)),
    `Throughput: ${formatNumber(throughput)} successful requests a second.`,
  ];
}

function latency(result: Result): string[] {
  const row = (label: string, count: number, { mean, p50, p95, p99, p999, max }: Figures): string[] => [
    `  ${label}`,
    formatCount(count),
    ...[mean, p50, p95, p99, p999, max].map(formatNumber),
  ];
  const used = OPERATION_KINDS.map((kind) => ({ kind, ...result.operations[kind] })).filter(({ count }) => count > 0);
  const rows = used.map(({ kind, count, latencyMs }) => row(kind, count, latencyMs));
  const total = used.reduce((sum, { count }) => sum + count, 0);
  if (rows.length !== 1) rows.push(row("all", total, result.latencyMs));
  return table([["Latency in ms", "count", "mean", "p50", "p95", "p99", "p99.9", "max"], ...rows], "right");
}

function servers({ servers: all }: Result): string[] {
  const busy = (utilization: number | null): string =>
    utilization === null ? "-" : `${Math.round(utilization * 100)}%`;
  const byUse = all.toSorted((first, second) => (second.utilization ?? 0) - (first.utilization ?? 0));
  const isShort = all.length <= SERVERS_LISTED_MAX;
  const listed = isShort ? all : [...byUse.slice(0, 2), ...byUse.slice(-2)];
  const heading = isShort ? "Servers" : `Busiest and idlest of ${all.length} servers`;
  const rows = listed.map(({ name, served, rejected, utilization }) => [
    `  ${name}`,
    formatCount(served),
    formatCount(rejected),
    busy(utilization),
  ]);
  return table([[heading, "served", "rejected", "slots busy"], ...rows], "right");
}

function events({ events: all }: Result): string[] {
  if (all.length === 0) return [];
  const rows = all.slice(0, EVENTS_LISTED_MAX).map(({ atMs, kind, target }) => [formatSpan(atMs), `${kind} ${target}`]);
  const rest = all.length - rows.length;
  return ["Events", ...indent(table(rows, "left")), ...(rest > 0 ? [`  and ${formatCount(rest)} more`] : [])];
}

function fidelity({
  fidelity: { verdict, latenessMs, hosts, reasons, advice, clockUncertaintyMs },
  nats,
}: Result): string[] {
  if (verdict === "virtual") {
    return ["Fidelity: virtual. Time was simulated, with no real concurrency; this seed always gives these figures."];
  }
  if (verdict === "faithful") {
    return [
      "Fidelity: faithful. The emulator kept time, so these figures are the cluster's and not this machine's.",
      `  On ${plural(hosts, "host")}, timers and messages ran ${formatNumber(latenessMs.p50)} ms late at p50 and ${formatNumber(latenessMs.p99)} ms at p99.`,
      ...(clockUncertaintyMs > 0
        ? [`  The agents' clocks were aligned to within ${formatNumber(clockUncertaintyMs)} ms.`]
        : []),
      ...(nats?.ignoredMessages ? [`  Ignored ${plural(nats.ignoredMessages, "stray message")} on the broker.`] : []),
    ];
  }
  return [
    "Fidelity: distorted. Do not trust these figures.",
    ...indent(reasons),
    ...(advice.length > 0 ? ["What to change:", ...indent(advice)] : []),
  ];
}
