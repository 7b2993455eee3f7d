import type { Address } from "../../actor/actor.js";
import { option } from "../options.js";
import { weightOption } from "../weighting.js";
import type { HeldRead, Schedule } from "./central.js";

export const windowOptions = {
  window: option.duration(100, "q: the time between two rounds of the scheduler."),
  weight: weightOption,
};

/** Where a group's replicas stand. With only one that is up, the second-best is infinitely late. */
export interface Prospect {
  readonly best: Address;
  readonly bestAtMs: number;
  readonly secondAtMs: number;
}

/** The reads of one group that are still to be assigned. */
export interface Contender<Read> {
  readonly replicas: readonly Address[];
  left: number;
  /** The value of its most urgent read. */
  urgency(prospect: Prospect): number;
  takeMostUrgent(prospect: Prospect): Read;
}

function prospectOf(replicas: readonly Address[], planned: Schedule<never>): Prospect {
  let [best, bestAtMs, secondAtMs] = [replicas[0] as Address, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
  for (const server of replicas) {
    const finishAtMs = planned.finishAtMs(server);
    secondAtMs = Math.min(secondAtMs, Math.max(bestAtMs, finishAtMs));
    if (finishAtMs < bestAtMs) [best, bestAtMs] = [server, finishAtMs];
  }
  return { best, bestAtMs, secondAtMs };
}

/**
 * Assigns the most urgent read to its best replica, again and again. Reads that share replicas share a prospect,
 * so a step looks at each group and not, as the paper's does, at each read.
 */
export function assignByUrgency<Read extends HeldRead>(
  all: ReadonlyArray<Contender<Read>>,
  planned: Schedule<Read>,
): void {
  const rate = (contender: Contender<Read>): { contender: Contender<Read>; prospect: Prospect; urgency: number } => {
    const prospect = prospectOf(contender.replicas, planned);
    return { contender, prospect, urgency: contender.urgency(prospect) };
  };
  let rated = all.map(rate);
  while (rated.length > 0) {
    const { contender, prospect } = rated.reduce((most, other) => (other.urgency > most.urgency ? other : most));
    planned.assign(contender.takeMostUrgent(prospect), prospect.best);
    if (--contender.left === 0) rated = rated.filter((one) => one.contender !== contender);
    rated = rated.map((one) => (one.contender.replicas.includes(prospect.best) ? rate(one.contender) : one));
  }
}
