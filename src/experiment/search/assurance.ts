import { formatNumber } from "../../base/format.js";
import { meanOf } from "../../base/statistics.js";
import { validityOf } from "../../run/validity.js";
import { measuredFigureOf, meetsObjectives, type RunSummary } from "../run-record.js";
import { hasRoomToSpare, marginOf, thresholdsOf } from "./judged-figures.js";
import type { Lengths } from "./length.js";
import { type Assurance, CONFIDENCE } from "./result.js";
import {
  type Check,
  checksOf,
  failureOf,
  MEAN_LATENCY,
  type Outcome,
  outcomeOf,
  type Trial,
  type Trials,
} from "./trials.js";

/** An answer must also hold in runs this many times as long. */
export const LONG = 10;
/** What follows a fault, such as a cold cache, can be too late for a run and too brief to move a long run's percentiles. */
const AFTER_EFFECT_TIMES = [2, 4];
const SCREENING_SEEDS = 10;
const LONG_SCREENING_SEEDS = 2;
const LONG_SEEDS_MIN = 5;
const HARD_KEPT = 3;
const SETTLING_SEEDS = 3;
/** At exactly its capacity, a queue is √10 times as long in a run ten times as long. Below it, the queue levels off. */
const GROWTH = 1.5;
const BUSY = 0.9;
const SATURATED = 0.97;

/**
 * The chance of a false assurance that each attempt may take. Over any number of attempts they add up to 1 − `CONFIDENCE`,
 * so trying one setting after another does not weaken what is said of the first that passes.
 */
const riskOf = (attempt: number): number => (1 - CONFIDENCE) / (attempt * (attempt + 1));

/** If a share p of all seeds pass, n seeds in a row do so with the chance p^n. */
const shareAssuredBy = (seeds: number, attempt: number): number =>
  Math.floor(100 * riskOf(attempt) ** (1 / seeds)) / 100;

/** An attempt that passed. */
export interface Assured {
  readonly assurance: Assurance;
  /** Its runs at the judged length. Their seeds had no part in choosing the setting. */
  readonly fresh: readonly Check[];
}

const busiestOf = (outcomes: readonly Outcome[]): number =>
  meanOf(outcomes.map(({ chartData }) => chartData?.utilization[0] ?? 0));
const waitingOf = (outcomes: readonly Outcome[]): number =>
  meanOf(outcomes.map(({ chartData }) => meanOf(chartData?.waiting ?? [0])));
const latencyOf = (outcomes: readonly Outcome[]): number =>
  meanOf(outcomes.map(({ run }) => measuredFigureOf(run, MEAN_LATENCY) ?? 0));

/** Latency shows a queue wherever it is. Busy servers' queues are looked at too, since a long round trip can hide them. */
function hasGrown(shorter: readonly Outcome[], longer: readonly Outcome[]): boolean {
  return (
    latencyOf(longer) > GROWTH * latencyOf(shorter) ||
    (busiestOf(longer) >= BUSY && waitingOf(longer) > Math.max(1, GROWTH * waitingOf(shorter)))
  );
}

/**
 * A rare event, such as a storm of retries, ruins some runs of a setting and leaves no sign in the others. It shows as a
 * setting that passes some runs, and yet fails a long one, or fails a short one by more than the limit's own size.
 */
function failsWithoutWarning({ outcomes, lengths, lengthMs }: Trial): boolean {
  const failed = outcomes.filter(({ run }) => !meetsObjectives(run));
  if (lengths === undefined || failed.length === outcomes.length) return false;
  const thresholds = thresholdsOf(lengths.cellAt(lengthMs).scenario);
  const isFarOff = ({ expectations }: RunSummary): boolean =>
    thresholds.some((one, index) => marginOf(one, expectations[index]?.measured) < -Math.abs(one.limit));
  return failed.some(({ run, check }) => check.times > 1 || !run.validity.valid || isFarOff(run));
}

/** Decides whether a setting may be the answer. */
export class Assurer {
  /** The runs at the judged length that every candidate must pass before fresh seeds are spent on it. */
  readonly screening: readonly Check[];
  /** How many settings have passed the screening, and gone on to fresh seeds. */
  attempts = 0;
  /** The runs that the latest candidates failed, latest first. The next is likely to fail them too. */
  hard: readonly Check[] = [];
  private nextSeed: number;

  constructor(private readonly trials: Trials) {
    this.screening = checksOf(0, Math.min(trials.space.request.seeds, SCREENING_SEEDS), 1, trials.model);
    this.nextSeed = this.screening.length;
  }

  /** Undefined if a run failed, which the trial then holds. */
  async assure(trial: Trial): Promise<Assured | undefined> {
    if (!(await this.trials.passes(trial, this.hard))) return undefined;
    const assured = await this.attempt(trial);
    const failed = failureOf(trial)?.check;
    if (failed !== undefined && failed.times <= LONG) this.hard = [failed, ...this.hard].slice(0, HARD_KEPT);
    return assured;
  }

  private async attempt(trial: Trial): Promise<Assured | undefined> {
    const { trials, screening } = this;
    const { model } = trials;
    const lengths = trial.lengths as Lengths;
    const multiples = lengths.hasFaults ? [...AFTER_EFFECT_TIMES, LONG] : [LONG];
    const longer = multiples.flatMap((times) =>
      checksOf(0, Math.min(screening.length, LONG_SCREENING_SEEDS), times, model),
    );
    const others = [...(trials.space.sample.scenario.fit?.models.keys() ?? [])].filter((other) => other !== model);
    const ofOthers = (checks: readonly Check[]): Check[] =>
      checks.flatMap((check) => others.map((other) => ({ ...check, model: other })));
    if (!(await trials.passes(trial, [...screening, ...ofOthers(screening)]))) return undefined;
    if (lengths.canLengthen && !(await trials.passes(trial, [...longer, ...ofOthers(checksOf(0, 1, LONG))])))
      return undefined;

    const attempt = ++this.attempts;
    const seeds = Math.ceil((trials.space.request.seeds * Math.log(riskOf(attempt))) / Math.log(riskOf(1)) - 1e-9);
    const [fresh, long] = [checksOf(this.nextSeed, seeds, 1, model), checksOf(this.nextSeed, seeds, LONG, model)];
    this.nextSeed += seeds;
    if (!(await trials.passes(trial, fresh))) return undefined;
    const assurance = { confidence: CONFIDENCE, share: shareAssuredBy(seeds, attempt), seeds };
    if (!lengths.canLengthen) return { assurance, fresh };

    const first = long.slice(0, LONG_SEEDS_MIN);
    if (!(await trials.passes(trial, first)) || !(await this.settles(trial, fresh, first))) return undefined;
    const firstRuns = outcomesOf(trial, first).map(({ run }) => run);
    const mayStop =
      seeds > LONG_SEEDS_MIN &&
      hasRoomToSpare(lengths.cellAt(trial.lengthMs).scenario, firstRuns) &&
      !trials.all().some(failsWithoutWarning);
    if (!mayStop && !(await trials.passes(trial, long))) return undefined;
    return { assurance: { ...assurance, longSeeds: mayStop ? first.length : seeds }, fresh };
  }

  /**
   * Near saturation a queue grows too slowly for one run to tell that from chance. If the long runs hint at it, runs ten
   * times longer again decide. A closed loop's queues are bounded by its threads.
   */
  private async settles(trial: Trial, short: readonly Check[], long: readonly Check[]): Promise<boolean> {
    const longOutcomes = outcomesOf(trial, long);
    const isClosedLoop = trial.lengths?.cellAt(trial.lengthMs).scenario.workload.threads !== undefined;
    const isSuspect = hasGrown(outcomesOf(trial, short), longOutcomes) || busiestOf(longOutcomes) >= SATURATED;
    if (isClosedLoop || !isSuspect) return true;
    for (const check of checksOf((long[0] as Check).seed, SETTLING_SEEDS, LONG * LONG, this.trials.model)) {
      if (!(await this.trials.passes(trial, [check]))) return false;
      const longest = outcomeOf(trial, check) as Outcome;
      if (!hasGrown(longOutcomes, [longest])) continue;
      const [before, after] = [longOutcomes, [longest]].map((outcomes) => formatNumber(latencyOf(outcomes)));
      const reason = `Queues grow with the run's length: mean latency is ${after} ms, against ${before} ms in runs a tenth as long.`;
      const run: RunSummary = { ...longest.run, validity: validityOf([{ cause: "unstable", reason }]) };
      trial.outcomes[trial.outcomes.indexOf(longest)] = { ...longest, run };
      return false;
    }
    return true;
  }
}

const outcomesOf = (trial: Trial, checks: readonly Check[]): Outcome[] =>
  checks.flatMap((check) => outcomeOf(trial, check) ?? []);
