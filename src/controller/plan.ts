import { availableParallelism } from "node:os";
import { tailrace as wire } from "#wire";
import type { ClusterSettings } from "../cluster/settings.js";
import { type FaultStep, scheduleFaults } from "../faults/schedule.js";
import { semiSpaceMbFor } from "../runtime/engine-tuning.js";
import { expectedLengthMs, expectedRatePerMs, visitsPerRequest } from "../scenario/demand.js";
import type { Scenario } from "../scenario/schema/scenario.js";
import { toDistributionMs } from "../scenario/schema/time-distribution.js";
import { toClusterSettings } from "../scenario/to-settings.js";
import { toMs } from "../scenario/units.js";
import { chooseHostCount } from "./hosts.js";
import { labelsOfActors, type Machine, placeActors } from "./placement.js";

/** Two seconds' worth, within these bounds. Hosts rehearse side by side, so each of a great many gets less. */
const REHEARSAL_EVENTS = { perHostMin: 8000, perHostMax: 400_000, allHostsMax: 600_000, allQuietHostsMax: 200_000 };
/** A host with no more than this sleeps nearly all the time. */
const QUIET_HOST_EVENTS_PER_SECOND_MAX = 3000;

/** All that is decided before a run starts. */
export interface Plan {
  readonly scenario: Scenario;
  readonly settings: ClusterSettings;
  readonly setup: wire.HostSetup;
  readonly faults: readonly FaultStep[];
  readonly hostCount: number;
  readonly machines: readonly Machine[];
  readonly machineOfHost: readonly number[];
  /** Both are estimates for a closed loop. */
  readonly ratePerMs: number;
  readonly lengthMs: number;
  /** An arrival, then two deliveries and a completion for each server visited. */
  readonly eventsPerMs: number;
}

export function planRun(scenario: Scenario, machines: readonly Machine[] = [thisMachine(scenario)]): Plan {
  const settings = toClusterSettings(scenario);
  const { runtime, servers, clients } = scenario;
  const actorCount = servers.count + clients.count;
  const ratePerMs = expectedRatePerMs(scenario, settings);
  const eventsPerMs = ratePerMs * (1 + 3 * visitsPerRequest(settings));
  const eventsPerWallSecond = (eventsPerMs * 1000) / runtime.slowdown;
  const wantedHosts =
    runtime.clock === "virtual" ? 1 : chooseHostCount(runtime, actorCount, eventsPerWallSecond, machines);
  const labels = labelsOfActors(scenario, runsOverNats(scenario) ? runtime.place : {});
  const { hostOfActor, machineOfHost } = placeActors(labels, wantedHosts, machines);
  const hostCount = machineOfHost.length;
  const areQuiet = eventsPerWallSecond / hostCount <= QUIET_HOST_EVENTS_PER_SECOND_MAX;
  const { perHostMin, perHostMax, allHostsMax, allQuietHostsMax } = REHEARSAL_EVENTS;
  const rehearsalEvents = Math.min(perHostMax, Math.min(2 * eventsPerWallSecond, allHostsMax) / hostCount);
  const setup = new wire.HostSetup({
    programSettings: JSON.stringify(settings),
    placement: hostOfActor,
    seed: scenario.seed,
    slowdown: runtime.slowdown,
    networkDelay: JSON.stringify(toDistributionMs(scenario.network.delay)),
    sampleMs: toMs(scenario.sample),
    windowStartMs: toMs(scenario.warmup),
    windowEndMs: settings.workload.endMs ?? Number.POSITIVE_INFINITY,
    rehearsalEvents: Math.round(Math.max(Math.min(perHostMin, allQuietHostsMax / hostCount), rehearsalEvents)),
    spins: runtime.kind === "threads" || areQuiet,
    stopsOptimizing: areQuiet,
    semiSpaceMb: semiSpaceMbFor(eventsPerWallSecond / hostCount, hostCount),
  });
  const { steps: faults } = scheduleFaults(scenario.faults, scenario);
  const lengthMs = expectedLengthMs(scenario, settings);
  return { scenario, settings, setup, faults, hostCount, machines, machineOfHost, ratePerMs, lengthMs, eventsPerMs };
}

/** The virtual clock is the control for every runtime, and needs no broker. */
export function runsOverNats({ runtime }: Scenario): boolean {
  return runtime.kind === "nats" && runtime.clock === "real";
}

/** It answers to every label, so that a scenario can be planned without its agents. */
function thisMachine({ runtime }: Scenario): Machine {
  return { name: "local", cores: availableParallelism(), labels: Object.values(runtime.place ?? {}) };
}
