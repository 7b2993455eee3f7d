import type { Address } from "../../actor/actor.js";
import { option } from "../options.js";
import { weightOption } from "../weighting.js";
import type { HeldRead, Schedule } from "./central.js";

export const windowOptions = {
  window: option.duration(100, "q: the time between two rounds of the scheduler."),
  weight: weightOption,
};

/** The two earliest finish times among a group's replicas. `secondAtMs` is infinite if only one replica is up. */
export interface FinishTimes {
  readonly best: Address;
  readonly bestAtMs: number;
  readonly secondAtMs: number;
}

/** The reads of one group that are still to be assigned. */
export interface GroupQueue<Read> {
  readonly replicas: readonly Address[];
  left: number;
  /** The highest priority among the group's remaining reads. */
  priority(finish: FinishTimes): number;
  takeHighest(finish: FinishTimes): Read;
}

function finishTimesOf(replicas: readonly Address[], schedule: Schedule<never>): FinishTimes {
  let [best, bestAtMs, secondAtMs] = [replicas[0] as Address, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
  for (const server of replicas) {
    const finishAtMs = schedule.finishAtMs(server);
    secondAtMs = Math.min(secondAtMs, Math.max(bestAtMs, finishAtMs));
    if (finishAtMs < bestAtMs) [best, bestAtMs] = [server, finishAtMs];
  }
  return { best, bestAtMs, secondAtMs };
}

/**
 * Repeatedly assigns the read with the highest priority to its best replica. The paper scans every read at each step.
 * Reads with the same replicas have the same finish times, so this scans only the groups.
 */
export function assignByPriority<Read extends HeldRead>(
  all: ReadonlyArray<GroupQueue<Read>>,
  schedule: Schedule<Read>,
): void {
  const rank = (queue: GroupQueue<Read>): { queue: GroupQueue<Read>; finish: FinishTimes; priority: number } => {
    const finish = finishTimesOf(queue.replicas, schedule);
    return { queue, finish, priority: queue.priority(finish) };
  };
  let ranked = all.map(rank);
  while (ranked.length > 0) {
    const { queue, finish } = ranked.reduce((most, other) => (other.priority > most.priority ? other : most));
    schedule.assign(queue.takeHighest(finish), finish.best);
    if (--queue.left === 0) ranked = ranked.filter((one) => one.queue !== queue);
    ranked = ranked.map((one) => (one.queue.replicas.includes(finish.best) ? rank(one.queue) : one));
  }
}
