import { meetsObjectives } from "../run-record.js";
import type { Sweeper } from "../sweep.js";
import { LONG } from "./assurance.js";
import type { Dimension, Point, SearchSpace } from "./space.js";
import { outcomeOf, type Trial, Trials } from "./trials.js";

/** What each model of a fitted scenario would answer alone. */
export interface ModelAnswers {
  /** By model. Undefined if nothing in the range will do. */
  readonly points: ReadonlyArray<Point | undefined>;
  /** The model whose answer is furthest to the safe side. */
  readonly cautious: number;
  readonly runs: number;
}

/** The first rank that holds, between one that does not and one that does. */
async function bisect(low: number, high: number, holds: (rank: number) => Promise<boolean>): Promise<number> {
  if (high - low <= 1) return high;
  const middle = Math.floor((low + high) / 2);
  return (await holds(middle)) ? bisect(low, middle, holds) : bisect(middle, high, holds);
}

/** Bisects on one run for each model, which shows how far the models differ and which of them decides. */
export async function answersByModel(space: SearchSpace, sweeper: Sweeper): Promise<ModelAnswers> {
  const { goal } = space.request;
  const models = space.sample.scenario.fit?.models ?? [];
  if (goal === "over" || models.length < 2) return { points: [], cautious: 0, runs: 0 };
  const { length } = (space.dimensions[0] as Dimension).amounts;
  // Ranks count from the most wanted value towards the safest.
  const pointAt = (rank: number): Point => [goal === "least" ? rank : length - 1 - rank];
  const trials = models.map((_, model) => new Trials(space, sweeper, model));
  const holdsAt = async (model: number, rank: number, times: number): Promise<boolean> => {
    const check = { seed: 0, times, model };
    const [trial] = (await (trials[model] as Trials).try([pointAt(rank)], [check])) as [Trial];
    const outcome = outcomeOf(trial, check);
    return outcome !== undefined && meetsObjectives(outcome.run);
  };
  const ranks = await Promise.all(models.map((_, model) => bisect(-1, length, (rank) => holdsAt(model, rank, 1))));
  // The best model comes first, and the one with the least capacity next, which is the one to take in a tie.
  const cautious = ranks.indexOf(Math.max(...ranks), 1);
  // One unlucky run would leave the truth outside the stated range, so its bold end may move on by long runs.
  const boldest = ranks.lastIndexOf(Math.min(...ranks));
  let passing = ranks[boldest] as number;
  if (passing < length && space.sample.scenario.workload.trace === undefined) {
    const holdsLong = (rank: number): Promise<boolean> => holdsAt(boldest, rank, LONG);
    let step = 1;
    for (; passing >= step && (await holdsLong(passing - step)); step *= 2) passing -= step;
    ranks[boldest] = await bisect(Math.max(-1, passing - step), passing, holdsLong);
  }
  return {
    points: ranks.map((rank) => (rank === length ? undefined : pointAt(rank))),
    cautious: Math.max(0, cautious),
    runs: trials.reduce((sum, { runs }) => sum + runs, 0),
  };
}
