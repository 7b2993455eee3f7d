import { HOSTS_MAX } from "../scenario/schema/runtime.js";
import type { Scenario } from "../scenario/schema/scenario.js";
import type { Machine } from "./placement.js";

/**
 * Hosts that outnumber the cores take turns, and each turn is a wake-up that can come late.
 * A process is two threads, and its messages also wake the broker, so fewer of them fit.
 */
const CAPACITY = {
  threads: { coresPerHost: 1, sleepersPerCore: 12, sleeperEventsPerCoreSecond: 6000, eventsPerHostSecond: 100_000 },
  nats: { coresPerHost: 2, sleepersPerCore: 6, sleeperEventsPerCoreSecond: 3000, eventsPerHostSecond: 50_000 },
};

/** `auto` gives every actor its own host if the machines can keep time that way, and otherwise packs them. */
export function chooseHostCount(
  { hosts, kind }: Pick<Scenario["runtime"], "hosts" | "kind">,
  actorCount: number,
  eventsPerWallSecond: number,
  machines: readonly Pick<Machine, "cores">[],
): number {
  if (hosts === "each") return actorCount;
  if (hosts !== "auto") return Math.min(hosts, actorCount);
  const { sleepersPerCore, sleeperEventsPerCoreSecond, eventsPerHostSecond } = CAPACITY[kind];
  const cores = machines.reduce((sum, machine) => sum + machine.cores, 0);
  const busyHostsMax = Math.min(HOSTS_MAX, busyHostsThatFit(kind, machines));
  const mostlySleep =
    actorCount <= Math.min(HOSTS_MAX, sleepersPerCore * cores) &&
    eventsPerWallSecond <= sleeperEventsPerCoreSecond * cores;
  if (actorCount <= busyHostsMax || mostlySleep) return actorCount;
  const needed = Math.max(Math.ceil(eventsPerWallSecond / eventsPerHostSecond), leastHosts(kind, machines));
  return Math.min(busyHostsMax, needed);
}

/** One core of each machine is left for the controller or agent, the garbage collector and everything else. */
export function busyHostsThatFit(kind: keyof typeof CAPACITY, machines: readonly Pick<Machine, "cores">[]): number {
  const fit = machines.reduce(
    (sum, { cores }) => sum + Math.max(1, Math.floor((cores - 1) / CAPACITY[kind].coresPerHost)),
    0,
  );
  return Math.max(fit, leastHosts(kind, machines));
}

/** Every agent gets a host. With a single one, nothing would ever cross the broker. */
function leastHosts(kind: keyof typeof CAPACITY, machines: readonly unknown[]): number {
  return kind === "nats" ? Math.max(2, machines.length) : 1;
}
