import { totalmem } from "node:os";
import type { Address } from "../model/actor/actor.js";
import { HOSTS_MAX } from "../scenario/schema/runtime.js";
import type { Scenario } from "../scenario/schema/scenario.js";
import type { Machine } from "./placement.js";

type Kind = Scenario["runtime"]["kind"];

/**
 * Rough costs, from the benchmarks in docs/internals/measurements.md. An event that is handed from one host to another
 * costs a wake-up, which is far more than the event itself.
 */
const COSTS = {
  threads: { eventWallMs: 0.005, handOverWallMs: 0.06, startCoreMs: 120, hostMb: 15, coresPerBusyHost: 1 },
  nats: { eventWallMs: 0.008, handOverWallMs: 0.35, startCoreMs: 250, hostMb: 80, coresPerBusyHost: 2 },
};
/** The highest pace, as a multiple of the slowdown, that `auto` accepts for the sake of a host for each actor. */
const PACE_FACTOR_MAX = { threads: 3, nats: 5 };
/** The plain clock cannot wait for the hosts, so they must be idle most of the time. */
const PLAIN_BUSY_SHARE_MAX = 0.5;
const START_WALL_MS_MAX = 10_000;
const MEMORY_SHARE_MAX = 0.25;

/** What a run asks of its machines. */
export interface Demand {
  readonly kind: Kind;
  readonly isAdaptive: boolean;
  readonly actorCount: number;
  /** At the scenario's slowdown, in its busiest phase. */
  readonly eventsPerWallMs: number;
  readonly machines: readonly Pick<Machine, "cores">[];
}

/** The real time that so many hosts need for each unit that the slowdown gives them. Above 1, the clock is held. */
export function busyShareOf({ kind, eventsPerWallMs, actorCount }: Demand, hostCount: number): number {
  const { eventWallMs, handOverWallMs } = COSTS[kind];
  // A host with many actors runs several events for each wake-up.
  const handOverShare = hostCount === 1 ? 0 : hostCount / actorCount;
  return eventsPerWallMs * (eventWallMs + handOverShare * handOverWallMs);
}

export function startWallMsOf({ kind, machines }: Demand, hostCount: number): number {
  return (hostCount * COSTS[kind].startCoreMs) / machines.reduce((sum, { cores }) => sum + cores, 0);
}

/** How many hosts `auto` may start. Agents do not report their memory, so each is taken to have as much as this machine. */
function hostsInMemory({ kind, machines }: Demand, memoryBytes: number): number {
  const hostsEach = (MEMORY_SHARE_MAX * memoryBytes) / 2 ** 20 / COSTS[kind].hostMb;
  return Math.min(HOSTS_MAX, Math.floor(hostsEach * machines.length));
}

/**
 * `auto` gives every actor its own host if memory and a reasonable pace allow. Otherwise it packs them on a few hosts,
 * but isolates those that a fault will crash, so that the crash is a real kill.
 */
export function chooseHosts(
  { clock, hosts }: Pick<Scenario["runtime"], "clock" | "hosts">,
  demand: Demand,
  crashTargets: () => Address[],
  memoryBytes = usableMemoryBytes(),
): { sharedHosts: number; isolated: Address[] } {
  const { kind, isAdaptive, actorCount, eventsPerWallMs, machines } = demand;
  if (clock === "virtual") return { sharedHosts: 1, isolated: [] };
  if (hosts !== "auto") return { sharedHosts: hosts === "each" ? actorCount : hosts, isolated: [] };
  const hostsMax = hostsInMemory(demand, memoryBytes);
  const busyHostsMax = Math.min(hostsMax, busyHostsThatFit(kind, machines));
  const isEachAffordable =
    actorCount <= hostsMax &&
    startWallMsOf(demand, actorCount) <= START_WALL_MS_MAX &&
    busyShareOf(demand, actorCount) <= (isAdaptive ? PACE_FACTOR_MAX[kind] : PLAIN_BUSY_SHARE_MAX);
  if (isEachAffordable || actorCount <= busyHostsMax) return { sharedHosts: actorCount, isolated: [] };
  const needed = Math.ceil((eventsPerWallMs * COSTS[kind].eventWallMs) / PLAIN_BUSY_SHARE_MAX);
  const sharedHosts = Math.max(Math.min(busyHostsMax, needed), leastHosts(kind, machines));
  return { sharedHosts, isolated: crashTargets().slice(0, Math.max(0, hostsMax - sharedHosts)) };
}

/** One core of each machine is left for the controller or agent, the garbage collector and everything else. */
export function busyHostsThatFit(kind: Kind, machines: Demand["machines"]): number {
  // Where there are several machines, the busy hosts are threads of their agents.
  const { coresPerBusyHost } = COSTS[machines.length > 1 ? "threads" : kind];
  const fit = machines.reduce((sum, { cores }) => sum + Math.max(1, Math.floor((cores - 1) / coresPerBusyHost)), 0);
  return Math.max(fit, leastHosts(kind, machines));
}

/** Every agent gets a host. A run over NATS has at least two, since with one nothing would cross the broker. */
function leastHosts(kind: Kind, machines: readonly unknown[]): number {
  return kind === "nats" ? Math.max(2, machines.length) : 1;
}

function usableMemoryBytes(): number {
  return Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
}
