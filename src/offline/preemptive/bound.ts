import { checkTimeLimit, type OfflineRequest, type WeightedRequest, type Weighting, withWeights } from "../instance.js";
import { objectiveWithoutWaiting, scheduleByRelease } from "../schedule.js";
import { Allocation } from "./allocation.js";
import { minObjectiveFor } from "./capacity.js";
import { blocksAt } from "./epochs.js";
import { solveMaxFlow } from "./max-flow.js";

/** An increase below this fraction of the objective is a rounding error. */
export const RISE_MIN = 1e-12;
const SLICE_REQUESTS = 1000;

/** The preemptive optimum lies between the two bounds. */
export interface BoundProgress {
  readonly lowerBound: number;
  readonly upperBound: number;
  /** How many maximum flows have been solved. */
  readonly step: number;
}

export interface PreemptiveBound extends BoundProgress {
  /** False if time ran out. The lower bound is then still proven, but may be short of the optimum. */
  readonly isExact: boolean;
}

export interface BoundOptions {
  readonly timeLimitMs?: number;
  readonly onProgress?: (progress: BoundProgress) => void;
}

/**
 * The least objective of any schedule that may interrupt requests and move them between replicas.
 * The search starts low. While the work does not fit, the minimum cut gives a set of requests that lacks capacity, and
 * the objective is raised to the least value at which that set fits. No set recurs, and few steps are needed.
 */
export function preemptiveBound(
  requests: readonly OfflineRequest[],
  weighting: Weighting,
  { timeLimitMs = Number.POSITIVE_INFINITY, onProgress }: BoundOptions = {},
): PreemptiveBound {
  checkTimeLimit(timeLimitMs);
  const stopAtMs = performance.now() + timeLimitMs;
  const isTimeUp = (): boolean => performance.now() >= stopAtMs;
  const weighted = withWeights(requests, weighting);
  const listObjective = scheduleByRelease(weighted).objective;
  let lowerBound = minObjectiveFor(weighted, objectiveWithoutWaiting(weighted), isTimeUp);
  let step = 0;
  const progress = (): BoundProgress => ({ lowerBound, upperBound: Math.max(lowerBound, listObjective), step });

  // A set that fits also fits at any larger objective, so it is not checked again. Sets are taken from the end.
  const required = new Set([weighted, ...slicesOf(weighted)]);
  const unproven = [...required];
  for (let set = unproven.pop(); set !== undefined; set = unproven.pop()) {
    onProgress?.(progress());
    if (isTimeUp()) return { ...progress(), isExact: false };
    const objective = lowerBound;
    const cuts: WeightedRequest[][] = [];
    for (const block of blocksAt(set, objective)) {
      const cut = solveMaxFlow(new Allocation(block, objective), isTimeUp);
      if (cut === undefined) return { ...progress(), isExact: false };
      cuts.push(cut);
    }
    step++;
    let worst: WeightedRequest[] = [];
    for (const part of blocksAt(cuts.flat(), objective)) {
      const needed = minObjectiveFor(part, lowerBound, isTimeUp);
      if (needed > lowerBound) [lowerBound, worst] = [needed, part];
    }
    if (worst.length > 0 && lowerBound > objective * (1 + RISE_MIN)) {
      // The optimum is most often decided within the worst part, where a step costs far less than on the whole list.
      if (required.has(set)) unproven.push(set);
      if (worst.length < set.length || !required.has(set)) unproven.push(worst);
    } else if (isTimeUp()) return { ...progress(), isExact: false };
  }
  const found = { lowerBound, upperBound: lowerBound, step };
  onProgress?.(found);
  return { ...found, isExact: true };
}

/** Maximum flow is slowest far below the optimum. Solving slices of a long list first gets close to it cheaply. */
function slicesOf(requests: readonly WeightedRequest[]): WeightedRequest[][] {
  if (requests.length <= 2 * SLICE_REQUESTS) return [];
  const byRelease = requests.toSorted((left, right) => left.releaseMs - right.releaseMs);
  return Array.from({ length: Math.ceil(requests.length / SLICE_REQUESTS) }, (_, slice) =>
    byRelease.slice(slice * SLICE_REQUESTS, (slice + 1) * SLICE_REQUESTS),
  );
}
