import { HOSTS_MAX } from "../scenario/schema/scenario.js";

// Threads that outnumber the cores take turns, and each turn is a wake-up that can come late.
const SLEEPERS_PER_CORE_MAX = 12;
const SLEEPER_EVENTS_PER_CORE_SECOND_MAX = 6000;
const EVENTS_PER_PACKED_HOST_SECOND = 100_000;

/** `auto` gives every actor its own host if the machine can keep time that way, and otherwise packs them. */
export function chooseHostCount(
  hosts: "auto" | "each" | number,
  actorCount: number,
  eventsPerWallSecond: number,
  cores: number,
): number {
  if (hosts === "each") return actorCount;
  if (hosts !== "auto") return Math.min(hosts, actorCount);
  // One core is left for the controller, the garbage collector and the rest of the machine.
  const spareCores = Math.max(1, cores - 1);
  const mostlySleep =
    actorCount <= Math.min(HOSTS_MAX, SLEEPERS_PER_CORE_MAX * cores) &&
    eventsPerWallSecond <= SLEEPER_EVENTS_PER_CORE_SECOND_MAX * cores;
  if (actorCount <= spareCores || mostlySleep) return actorCount;
  return Math.min(spareCores, Math.ceil(eventsPerWallSecond / EVENTS_PER_PACKED_HOST_SECOND));
}
