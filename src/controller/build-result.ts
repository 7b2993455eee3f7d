import { type CounterName, OPERATION_KINDS } from "../actor/metrics.js";
import { judgeExpectations } from "../checks/expectations.js";
import { nameOf } from "../cluster/names.js";
import type { Collector } from "../metrics/collector.js";
import { type Fidelity, judgeFidelity, virtualFidelity } from "../metrics/fidelity.js";
import { toThreeDigits } from "../metrics/merged-histogram.js";
import { type MergedSpan, type Span, withUnfinished } from "../metrics/spans.js";
import { serviceModelOf } from "../storage/service-time.js";
import { busyHostsThatFit } from "./hosts.js";
import { type Plan, runsOverNats } from "./plan.js";
import { RESULT_VERSION, type Result, type Status, type WindowResult } from "./result.js";

export interface Ending {
  readonly status: Status;
  readonly error: string | null;
  /** When requests stopped arriving. */
  readonly arrivalsEndMs: number;
  readonly stoppedAtMs: number;
  readonly wallSeconds: number;
  readonly notices: string[];
}

const rounded = (value: number, decimals: number): number => Number(value.toFixed(decimals));

export function buildResult(plan: Plan, collector: Collector, ending: Ending): Result {
  const { scenario, settings, setup } = plan;
  const totals = <Name extends CounterName>(...names: Name[]): Record<Name, number> =>
    Object.fromEntries(names.map((name) => [name, collector.total(name)])) as Record<Name, number>;
  const measuredMs = Math.max(0, ending.arrivalsEndMs - setup.windowStartMs);
  const perMs = (amount: number, decimals: number): number | null =>
    measuredMs === 0 ? null : rounded(amount / measuredMs, decimals);
  const timeline = collector.timeline.finish(ending.arrivalsEndMs);
  const spans = (setup.spans as Span[]).map(({ startMs: fromMs, endMs }, index): WindowResult => {
    const toMs = Math.max(fromMs, Math.min(endMs, ending.arrivalsEndMs));
    return { fromMs, toMs: rounded(toMs, 3), ...(collector.spans[index] as MergedSpan).figures(toMs - fromMs) };
  });
  const result: Result = {
    version: RESULT_VERSION,
    status: ending.status,
    error: ending.error,
    scenario,
    notices: ending.notices,
    requests: withUnfinished(totals("issued", "ok", "failed", "timedOut")),
    ...collector.latencies.figures(OPERATION_KINDS.map((kind) => collector.total(kind))),
    weakStretch: collector.weakStretch.figures(),
    sizes: sizesOf(plan, collector),
    bound: null,
    throughput: perMs(collector.total("okInWindow") * 1000, 3),
    measuredMs: rounded(measuredMs, 3),
    wallSeconds: rounded(ending.wallSeconds, 3),
    fidelity: fidelityOf(plan, collector, ending.status),
    nats: natsOf(plan, collector),
    board: boardOf(plan, collector),
    clients: totals("retries", "backlogged", "shed", "notFound", "readBytes", "writtenBytes"),
    servers: Array.from({ length: settings.servers.count }, (_, server) => ({
      name: nameOf(settings, server),
      served: collector.totalOf(server, "served"),
      rejected: collector.totalOf(server, "rejected"),
      utilization: perMs(collector.totalOf(server, "busyMs") / settings.servers.slots, 4),
      waiting: {
        mean: perMs(collector.totalOf(server, "waitingInWindowMs"), 3),
        max: collector.totalOf(server, "waitingMax"),
      },
      cache: { hits: 0, misses: 0 },
    })),
    phases: scenario.phases.map(({ name }, index) => ({ name, ...(spans[index] as WindowResult) })),
    windows: spans.slice(scenario.phases.length),
    expectations: [],
    tail: collector.tail.figures((server) => nameOf(settings, server)),
    feedback: settings.probesFeedback ? collector.feedback.figures(setup.staleAfterMs) : null,
    curves: {
      latencyMs: collector.latencies.all.curve(),
      stretch: collector.latencies.stretch.curve(),
      weakStretch: collector.weakStretch.curve(),
    },
    timeline,
    serverTimeline: collector.serverTimeline.series(timeline.length, ending.stoppedAtMs, settings.servers.slots),
    events: collector.events
      .map(({ atMs, kind, actor }) => ({ atMs: rounded(atMs, 3), kind, target: nameOf(settings, actor) }))
      .sort((first, second) => first.atMs - second.atMs),
    gaps: collector.gaps.map(({ atMs, actor, requests }) => ({
      atMs: rounded(atMs, 3),
      target: nameOf(settings, actor),
      requests,
    })),
    consistency: { verdict: "unchecked", lostWrites: null },
  };
  return { ...result, expectations: judgeExpectations(result) };
}

function sizesOf(
  { settings: { largeFromBytes, servers } }: Plan,
  { bySize: [small, large] }: Collector,
): Result["sizes"] {
  if (largeFromBytes === null) return null;
  const largeFromMs = toThreeDigits(serviceModelOf(servers.service)(0, largeFromBytes));
  return { largeFromBytes, largeFromMs, small: small.figures(), large: large.figures() };
}

function boardOf({ scenario, settings }: Plan, { boardAge }: Collector): Result["board"] {
  if (!settings.usesBoard) return null;
  return { kind: runsOverNats(scenario) ? "mirrored" : "shared", ageMs: boardAge.figures() };
}

function natsOf({ scenario, setup, machines, machineOfHost }: Plan, { transport }: Collector): Result["nats"] {
  if (!runsOverNats(scenario)) return null;
  const { ignoredMessages, lostBatches, disconnections } = transport;
  const agents = machines.map(({ name, cores }, position) => ({
    name,
    cores,
    hosts: machineOfHost.filter((machine) => machine === position).length,
    actors: setup.placement.flatMap((host, actor) =>
      machineOfHost[host] === position ? [nameOf(scenario, actor)] : [],
    ),
  }));
  return { agents, ignoredMessages, lostBatches, disconnections };
}

function fidelityOf(plan: Plan, collector: Collector, ending: Status): Fidelity {
  const { kind, clock, slowdown } = plan.scenario.runtime;
  const { droppedPackets, eventCostWallMs, transport } = collector;
  const latenessMs = collector.lateness.figures();
  if (clock === "virtual") return virtualFidelity(latenessMs, droppedPackets);
  return judgeFidelity({
    ending,
    latencyMs: collector.latencies.all.figures(),
    latenessMs,
    issued: collector.total("issued"),
    missedArrivals: collector.total("missedArrivals"),
    droppedPackets,
    hosts: plan.machineOfHost.length,
    hostsThatFit: busyHostsThatFit(kind, plan.machines),
    lostBatches: transport.lostBatches,
    disconnections: transport.disconnections,
    clockUncertaintyMs: transport.clockUncertaintyWallMs / slowdown,
    slowdown,
    coresNeeded: Number.isFinite(eventCostWallMs) ? eventCostWallMs * plan.eventsPerMs : 0,
  });
}
