import type { Weight } from "../model/actor/weight.js";
import type { OfflineRequest } from "./instance.js";
import { type BoundProgress, preemptiveBound } from "./preemptive/bound.js";
import { preemptiveSchedule, SCHEDULE_REQUESTS_MAX } from "./preemptive/rebuild.js";
import { integerProgramBound } from "./programs/integer-program.js";
import { linearProgramBound } from "./programs/milestones.js";
import { earliestFinishSchedule, objectiveOf, type Piece, type Schedule } from "./schedule.js";
import { singleSimple, singleUnit } from "./single.js";
import { verifySchedule } from "./verify.js";

export const METHODS = ["preemptive", "linear", "integer", "integer-unsplit", "single-simple", "single-unit"] as const;

export interface BoundInput {
  readonly requests: readonly OfflineRequest[];
  readonly weight: Weight;
  readonly method: (typeof METHODS)[number];
  readonly timeLimitMs: number;
  readonly unitMs: number;
}

export interface BoundResult {
  /** A proven lower bound: no schedule without preemption has a smaller objective. */
  readonly bound: number;
  /** False if time ran out. */
  readonly isExact: boolean;
  /** The objective of EFT with FIFO queues. The optimum without preemption lies between the bound and this. */
  readonly eft: number;
  /** A verified schedule. Null if the method builds none, or could not build one within its limits. */
  readonly schedule: Schedule | null;
}

const SINGLE_METHODS: Partial<Record<BoundInput["method"], typeof singleSimple>> = {
  "single-simple": singleSimple,
  "single-unit": singleUnit,
};

type Solution = { readonly lowerBound: number; readonly isExact: boolean; readonly pieces: readonly Piece[] };

async function runMethod(input: BoundInput, onProgress: (progress: BoundProgress) => void): Promise<Solution> {
  const { requests, weight, method, timeLimitMs, unitMs } = input;
  if (method === "integer" || method === "integer-unsplit") {
    const split = method === "integer";
    const found = await integerProgramBound(requests, weight, { unitMs, split, timeLimitMs });
    // Parts of one request may overlap in a split solution, so it is no schedule.
    return split ? { ...found, pieces: [] } : found;
  }
  // The single-* methods build a schedule but prove no bound, so the preemptive bound is computed as well.
  const single = SINGLE_METHODS[method]?.(requests, weight);
  const { lowerBound, isExact } =
    method === "linear"
      ? { lowerBound: await linearProgramBound(requests, weight), isExact: true }
      : preemptiveBound(requests, weight, { timeLimitMs, onProgress });
  const canRebuild = method === "preemptive" && isExact && requests.length <= SCHEDULE_REQUESTS_MAX;
  const schedule = single ?? (canRebuild ? preemptiveSchedule(requests, weight, lowerBound) : undefined);
  return { lowerBound, isExact, pieces: schedule?.pieces ?? [] };
}

/** Runs one method on a list. It blocks its thread. */
export async function solveBound(
  input: BoundInput,
  onProgress: (progress: BoundProgress) => void,
): Promise<BoundResult> {
  const { requests, weight } = input;
  const { lowerBound: bound, isExact, pieces } = await runMethod(input, onProgress);
  const eft = earliestFinishSchedule(requests, weight).objective;
  if (pieces.length === 0) return { bound, isExact, eft, schedule: null };
  const [violation] = verifySchedule(requests, pieces);
  if (violation !== undefined) throw new Error(`the schedule that was found is not valid: ${violation.message}`);
  return { bound, isExact, eft, schedule: { objective: objectiveOf(requests, weight, pieces), pieces } };
}
