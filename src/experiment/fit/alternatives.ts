import { meanOf } from "../../model/actor/distribution.js";
import { COSTLIEST_READS } from "../../scenario/fitted-models.js";
import type { FitTools } from "./fitter.js";
import { type Candidate, SLOTS_MAX } from "./hardware.js";
import { heaviestOf, type Load, throughputOf } from "./loads.js";
import { best, byFigure, type Objective, type Scored } from "./objective.js";
import { capacityOf, type Figures, type QueueHardware, workMsOf } from "./queue-model.js";

/** Hardware is plausible if its loss is within this much of the best's: two standard errors, and more if the best is poor. */
const LOSS_ADDED_MAX = 4;
const LOSS_FACTOR_MAX = 1.25;
const STRUCTURES_KEPT = 12;
/** The steps of a push, as logarithms. */
const STEP_FIRST = 0.06;
const STEP_MIN = 0.02;
const STEPS_MAX = 8;
/** A push that gains nothing adds the square of this to what is minimized. */
const PULL = 6;
/** Stalls explain something if they raise the highest measured percentile by this factor. */
const SEEN_STALLS_FACTOR = 1.25;
/** Tails are compared at this share of the least capacity, or at the heaviest measured load if that is more. */
const TAIL_LOAD = 0.8;

/** The logarithm of something that hardware decides. */
type Quantity = (hardware: QueueHardware) => number;

/** Plausible hardware from the most extreme back towards the best, for runs to choose from. */
export interface Extreme {
  readonly name: string;
  /** What they match. */
  readonly objective: Objective;
  readonly candidates: readonly Candidate[];
}

/** Finds the hardware that matches the measurements about as well as the best, and differs from it most. */
export class Alternatives {
  private readonly plausible: Scored[] = [];
  private readonly heaviest: Load;
  private lossMax = 0;
  private stallEffectMin = 0;

  constructor(
    private readonly objective: Objective,
    private readonly tools: FitTools,
    private readonly chosen: Candidate,
    /** Other structures to start from. */
    private readonly explored: readonly Scored[] = [],
  ) {
    this.heaviest = heaviestOf(objective.loads);
  }

  async find(): Promise<{ extremes: Extreme[]; delaysMs: number[] }> {
    const { coarse, topology } = this.tools;
    const { heaviest } = this;
    await this.gather();
    const capacity: Quantity = (hardware) => Math.log(capacityOf(topology, hardware, heaviest));
    const least = await this.extremeOf((hardware) => -capacity(hardware), 2);
    // The bold models show how good things may be, which stalls that the best does without have no part in.
    const isBold = ({ hasStalls }: Candidate): boolean => this.chosen.hasStalls || !hasStalls;
    const most = await this.extremeOf(capacity, 1, isBold);
    const leastCapacity = Math.exp(capacity(this.hardwareOf(least[0] ?? this.chosen)));
    const rate = Math.max(throughputOf(heaviest), TAIL_LOAD * leastCapacity);
    const probe = { ...heaviest, threads: undefined, rate };
    const tail: Quantity = (hardware) => Math.log((coarse.predict(hardware, [probe])[0] as Figures).p99);
    const longest = await this.extremeOf(tail, 2);
    const shortest = await this.extremeOf((hardware) => -tail(hardware), 1, isBold);
    return {
      extremes: [
        { name: "least capacity", candidates: least },
        { name: "longest tail", candidates: longest },
        { name: "shortest tail", candidates: shortest },
        { name: "most capacity", candidates: most },
      ].map((extreme) => ({ ...extreme, objective: this.objective })),
      delaysMs: await this.delaysMs(),
    };
  }

  /** The hardware in which reads have the largest share of the work. */
  async findCostliestReads(): Promise<Extreme> {
    const { objective, heaviest, tools } = this;
    await this.gather();
    const readShare: Quantity = (hardware) =>
      Math.log(meanOf(hardware.serviceMs) / workMsOf(tools.topology, hardware, heaviest));
    return { name: COSTLIEST_READS, objective, candidates: await this.extremeOf(readShare, 2) };
  }

  private async delaysMs(): Promise<number[]> {
    const { open } = this.tools;
    const delayOf = (candidate: Candidate): number => this.hardwareOf(candidate).delayMs;
    if (!open.has("network.delay")) return [delayOf(this.chosen)];
    // A delay is like a least service time, so any shorter one matches too, unless the service time is known.
    const mayBeZero = open.has("servers.service");
    for (const sign of mayBeZero ? [1] : [1, -1]) {
      const delay: Quantity = ({ delayMs }) => sign * Math.log(delayMs);
      await this.extremeOf(delay, 1, () => true, 4 * STEP_FIRST);
    }
    return [...(mayBeZero ? [0] : []), ...[this.chosen, ...this.plausible].map(delayOf)];
  }

  private hardwareOf(candidate: Candidate): QueueHardware {
    return this.objective.space.hardwareOf(candidate);
  }

  /** Undefined if the result is not plausible. */
  private async refine(start: Candidate, iterations: number, pull?: Quantity): Promise<Scored | undefined> {
    const refined = await this.objective.refine(this.tools.coarse, start, iterations, pull);
    if (refined.loss > this.lossMax || this.effectOfStalls(refined) < this.stallEffectMin) return undefined;
    this.plausible.push(refined);
    return refined;
  }

  /** Clients may steer around stalls, which then match the data without explaining any of it. */
  private effectOfStalls(candidate: Candidate): number {
    if (!candidate.hasStalls) return Number.POSITIVE_INFINITY;
    const { loads } = this.objective;
    const top = loads.some(({ measured }) => measured.p999) ? "p999" : "p99";
    const topOf = (hardware: QueueHardware): number =>
      (this.tools.coarse.predict(hardware, [this.heaviest])[0] as Figures)[top];
    const hardware = this.hardwareOf(candidate);
    return topOf(hardware) / topOf({ ...hardware, stalls: null });
  }

  /** Collects the plausible structures, with the fewest and the most slots. */
  private async gather(): Promise<void> {
    const { objective, explored } = this;
    const { coarse, fine, open } = this.tools;
    // The corrections were made for the fine model, and the coarse one is used from here on.
    const [finely, coarsely] = [fine, coarse].map((model) =>
      model.predict(this.hardwareOf(this.chosen), objective.loads),
    ) as [Figures[], Figures[]];
    objective.corrections = objective.corrections.map((row, index) =>
      byFigure(
        (figure) => row[figure] + Math.log((finely[index] as Figures)[figure] / (coarsely[index] as Figures)[figure]),
      ),
    );
    const start = await objective.refine(coarse, this.chosen, 0);
    this.lossMax = LOSS_FACTOR_MAX * start.loss + LOSS_ADDED_MAX;
    // The best is plausible whatever its stalls do, and so must its neighbours be.
    this.stallEffectMin = Math.min(SEEN_STALLS_FACTOR, this.effectOfStalls(start) / SEEN_STALLS_FACTOR);
    this.plausible.push(start);
    for (const candidate of best(explored, STRUCTURES_KEPT)) await this.refine(candidate, 2);
    if (!open.has("servers.slots")) return;
    for (const direction of [-1, 1]) {
      let leader = this.plausible.reduce((far, one) => (direction * (one.slots - far.slots) > 0 ? one : far));
      for (let factor = direction > 0 ? 8 : 2; factor > 1.03; ) {
        const round = direction > 0 ? Math.ceil : Math.floor;
        const slots = Math.max(1, Math.min(SLOTS_MAX, round(leader.slots * factor ** direction)));
        const next = slots === leader.slots ? undefined : await this.refine({ ...leader, slots }, 5);
        if (next === undefined && Math.abs(slots - leader.slots) <= 1) break;
        if (next === undefined) factor = Math.sqrt(factor);
        else leader = next;
      }
    }
  }

  /** Raises a quantity as far as the measurements allow, from the best's structure and those in which it is highest. */
  private async extremeOf(
    quantity: Quantity,
    starts: number,
    isAllowed: (candidate: Candidate) => boolean = () => true,
    firstStep = STEP_FIRST,
  ): Promise<Candidate[]> {
    const known = new Map<Candidate, number>();
    const amountOf = (one: Candidate): number =>
      known.get(one) ?? (known.set(one, quantity(this.hardwareOf(one))).get(one) as number);
    const ranked = (): Scored[] =>
      this.plausible.filter(isAllowed).sort((first, second) => amountOf(second) - amountOf(first));
    const structureOf = ({ slots, shape, hasStalls }: Candidate): string => `${slots} ${shape} ${hasStalls}`;
    const leaders = ranked().filter(
      (one, index, all) => all.findIndex((other) => structureOf(other) === structureOf(one)) === index,
    );
    // The queue model was corrected for the best's own structure, so runs are most likely to confirm that one.
    const isLikeBest = (one: Candidate): boolean => structureOf(one) === structureOf(this.chosen);
    for (let leader of leaders.filter((one, index) => index < starts || isLikeBest(one))) {
      let growth = 2;
      for (let steps = 0, step = firstStep; steps < STEPS_MAX && step >= STEP_MIN; steps++, step *= growth) {
        const target = amountOf(leader) + step;
        const next = await this.refine(leader, 2, (hardware) => (PULL * (quantity(hardware) - target)) / step);
        if (next !== undefined && amountOf(next) > amountOf(leader) + step / 4) leader = next;
        else growth = 1 / 2;
      }
    }
    // Each is further from the one before it, so that a few runs reach all the way back to the best.
    const candidates: Candidate[] = [];
    const order = ranked();
    const furthestLikeBest = order.find(isLikeBest);
    for (const one of order) {
      const last = candidates.at(-1);
      const isApart =
        last === undefined ||
        one === furthestLikeBest ||
        amountOf(one) < amountOf(last) - STEP_MIN * 2 ** candidates.length;
      if (isApart && amountOf(one) > amountOf(this.chosen) + STEP_MIN) candidates.push(one);
    }
    return candidates;
  }
}
