import { valueAt } from "../../base/json-path.js";
import { meanOf } from "../../base/statistics.js";
import { formatDuration } from "../../base/units.js";
import { LATENCY_FIGURES, type MeasuredFigures, WRITE_FIGURES } from "../../inputs/measurements/measurement.js";
import { declarationsOf } from "../../runtime/plugins/catalogue.js";
import { ScenarioDocument } from "../../scenario/document.js";
import { workingUtilizationOf } from "../../scenario/fitted-models.js";
import { type LoadedScenario, resolveScenario } from "../../scenario/load.js";
import { applyOverride, type Override } from "../../scenario/overrides.js";
import { totalFactorOf } from "../../scenario/schema/replication.js";
import { toClusterSettings } from "../../scenario/to-settings.js";
import { type PlannedRun, plannedRunsOf, type ScenarioSource } from "../grid.js";
import { figureOf, measuredFigureOf, type RunRecord, type RunSummary } from "../run-record.js";
import type { Sweeper } from "../sweep.js";
import { type FittedFields, HARDWARE_FIELDS, type HardwareField } from "./hardware.js";
import { cpuAt, type Load, throughputOf } from "./loads.js";
import { mixFieldOf, readShareOf, WRITE_KINDS } from "./mix.js";
import { perRequest, type Topology } from "./queue-model.js";

const WARMUP_SHARE = 0.05;
const PILOT_REQUESTS = 4000;
const NETWORK_FIGURES = ["tail.all.partsMs.network", "network.bytes", "network.crossRegionBytes"];
const UNBALANCED_POLICIES = ["random", "primary", "nearest"];
/** A load test measures a healthy cluster at one steady load, whatever else the scenario goes on to ask. */
const STEADY = {
  ...{ faults: [], chaos: "none", phases: [], expect: [], checks: undefined, diagnostics: undefined },
  ...{ "runtime.clock": "virtual", "workload.throttle": undefined, sample: undefined, timeLimit: undefined },
};

export function overridesFor(fields: object, where: string): Override[] {
  return Object.entries(fields).map(([field, value]) => ({ path: field.split("."), value, where }));
}

export function loadFieldOf({ threads, rate }: Load): object {
  return threads === undefined ? { "workload.rate": `${rate}/s` } : { "workload.threads": threads };
}

/** A think time that the scenario writes is kept. */
export function thinkFieldOf(load: Load | undefined, { scenario }: LoadedScenario): object {
  const isOpen = load?.thinkMs !== undefined && scenario.workload.thinkTime === undefined;
  return isOpen ? { "workload.thinkTime": formatDuration(load.thinkMs as number) } : {};
}

/** What the user wrote, in the file or with a flag. */
export function writtenIn({ file, text, overrides }: ScenarioSource): unknown {
  const document = new ScenarioDocument(file, text);
  for (const override of overrides) applyOverride(document, override);
  return document.data;
}

/** A field is open if it is not written, and at least one server would take it. */
export function openFieldsOf(written: unknown, fields: readonly HardwareField[] = HARDWARE_FIELDS): Set<HardwareField> {
  const groups = Object.values(valueAt(written, ["servers", "groups"]) ?? {});
  const isWritten = ([section = "", name = ""]: string[]): boolean =>
    valueAt(written, [section, name]) !== undefined ||
    (section === "servers" && groups.length > 0 && groups.every((group) => valueAt(group, [name]) !== undefined));
  return new Set(fields.filter((field) => !isWritten(field.split("."))));
}

export interface Prediction {
  readonly figures: MeasuredFigures;
  /** Of the servers that do the work. */
  readonly utilization: number;
  readonly run: RunSummary;
}

/** Runs the user's scenario at the measured loads, with trial hardware. */
export class Emulation {
  runs = 0;

  constructor(
    private readonly source: ScenarioSource,
    private readonly base: LoadedScenario,
    private readonly sweeper: Sweeper,
  ) {}

  /**
   * A latency is missing if the run was not valid, or too many requests failed for it to have a value. The throughput of
   * an unstable run is kept, since that is the capacity which an overloaded load test measures. `round` picks the seed.
   */
  async predict(fields: FittedFields, loads: readonly Load[], requests: number, round: number): Promise<Prediction[]> {
    const { mix } = this.base.scenario.workload;
    const write = `operations.${WRITE_KINDS.reduce((most, kind) => ((mix[kind] ?? 0) > (mix[most] ?? 0) ? kind : most))}.`;
    const pathsOf = (prefix: string): string[] => LATENCY_FIGURES.map((figure) => `${prefix}latencyMs.${figure}`);
    const paths = ["throughput", ...["", "operations.read.", write].flatMap(pathsOf)];
    return (await this.run(fields, loads, requests, round, paths)).map(({ run, chartData }, index) => {
      const { isOfReads, readShare = mix.read } = loads[index] as Load;
      const latenciesOf = (names: readonly string[], prefix: string): Array<[string, number | undefined]> =>
        pathsOf(prefix).map((path, position) => [names[position] as string, figureOf(run, path)]);
      const utilizations = chartData?.utilization ?? [];
      const figures = [
        ["throughput", measuredFigureOf(run, "throughput")],
        ["cpu", cpuAt(loads[index] as Load, meanOf(utilizations))],
        ...latenciesOf(LATENCY_FIGURES, isOfReads && readShare ? "operations.read." : ""),
        ...latenciesOf(WRITE_FIGURES, write),
      ];
      return {
        figures: Object.fromEntries(figures.filter(([, value]) => value && Number.isFinite(value))),
        utilization: workingUtilizationOf(utilizations),
        run,
      };
    });
  }

  /** Counts what each server served, which shows how many share the work and how many a request needs. */
  async topology(load: Load): Promise<Topology> {
    const { scenario, plugins } = this.base;
    const { servers, replication, clients } = scenario;
    const paths = Array.from({ length: servers.count }, (_, server) => `servers.${server}.served`);
    const requests = PILOT_REQUESTS + 100 * servers.count;
    const [{ run }] = (await this.run({}, [load], requests, 0, [...paths, "requests.ok", ...NETWORK_FIGURES])) as [
      RunRecord,
    ];
    const served = paths.map((path) => measuredFigureOf(run, path) ?? 0);
    const total = served.reduce((sum, count) => sum + count, 0);
    const sharing = Math.round(total / workingUtilizationOf(served)) || 1;
    const settings = toClusterSettings(scenario, declarationsOf(plugins));
    const { shards, readAcks, writeAcks, factor } = settings.replication;
    const [networkMs = 0, bytes = 1, remoteBytes = 0] = NETWORK_FIGURES.map((path) => measuredFigureOf(run, path));
    const localShare = 1 - remoteBytes / bytes;
    const topology = {
      servers: sharing,
      workingShare: sharing / servers.count,
      isBalanced:
        totalFactorOf(replication) > 1 &&
        replication.readPreference !== "primary" &&
        !UNBALANCED_POLICIES.includes(clients.policy.name),
      readShare: readShareOf(scenario),
      localShare,
      delayMsMax: Math.min(...(settings.network.geography?.oneWayMs.flat() ?? []).map((ms) => ms || Infinity)),
      distanceMs: Math.max(0, networkMs - 2 * settings.network.delayMs * localShare),
      ...(shards > 0
        ? { readCopies: 1, writeCopies: 1, writeAcks: 1 }
        : { readCopies: readAcks, writeCopies: factor, writeAcks }),
    };
    // The queue model has no other visits, such as hedges and a secondary's writes, so they count as fewer servers.
    const copies = total / (measuredFigureOf(run, "requests.ok") ?? total) / perRequest(topology, load);
    return { ...topology, servers: sharing / (Math.round(10 * copies) / 10 || 1) };
  }

  private async run(
    fields: FittedFields,
    loads: readonly Load[],
    requests: number,
    round: number,
    paths: readonly string[],
  ): Promise<RunRecord[]> {
    const planned = await Promise.all(loads.map((load) => this.plan(fields, load, requests, round)));
    const records = await this.sweeper.make(planned, paths);
    this.sweeper.options.signal?.throwIfAborted();
    this.runs += planned.length;
    return planned.map(({ id }) => {
      const record = records.get(id) as RunRecord;
      if (record.run.status !== "complete") throw new Error(`A run of the fit failed: ${record.run.error}`);
      return record;
    });
  }

  private async plan(fields: FittedFields, load: Load, requests: number, round: number): Promise<PlannedRun> {
    const { file, text, overrides } = this.source;
    const { seed, clients } = this.base.scenario;
    const count = Math.max(requests, 20 * (load.threads ?? 0));
    const lengthMs = (1000 * count) / throughputOf(load);
    const groups = Object.keys(clients.groups ?? {});
    const settings = {
      ...STEADY,
      ...Object.fromEntries(groups.map((name) => [`clients.groups.${name}.expect`, undefined])),
      ...fields,
      ...loadFieldOf(load),
      ...mixFieldOf(load),
      ...thinkFieldOf(load, this.base),
      // A group with a load of its own needs a duration.
      ...(groups.length > 0 ? { duration: formatDuration(lengthMs) } : { requests: count }),
      // A closed loop starts in its steady state, unless the threads' first burst is a large part of the run.
      warmup: formatDuration(count > requests || load.rate !== undefined ? WARMUP_SHARE * lengthMs : 0),
      seed: seed + round,
    };
    const loaded = await resolveScenario(file, text, [...overrides, ...overridesFor(settings, "fit")]);
    return plannedRunsOf({ settings: {}, ...loaded }, 1)[0] as PlannedRun;
  }
}
