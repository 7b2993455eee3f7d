import { groupBy } from "../../base/group-by.js";
import { meanOf } from "../../base/statistics.js";
import type { Emulation } from "./emulation.js";
import {
  type Candidate,
  type HardwareField,
  HardwareSpace,
  type Scale,
  SLOTS_MAX,
  type Structure,
} from "./hardware.js";
import { minimizeSquares } from "./least-squares.js";
import { type Load, throughputOf, typicalMsOf } from "./loads.js";
import { best, byFigure, type Corrections, ERROR_UNITS, Objective, type Scored } from "./objective.js";
import { type QueueHardware, type QueueModel, type Topology, visitsPerMsOf } from "./queue-model.js";

const SLOT_COUNTS = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 512, SLOTS_MAX];
const SLOT_COUNTS_TRIED_MAX = 9;
const SEMIFINALISTS = 8;
const FINALISTS = 2;
/** Stalls have three unknowns, with which they can follow noise, so they must lower the score by this much. */
const STALLS_GAIN_MIN = 2;
const NOISE_MARGIN = 4;
/** Noise does not move these much, so they show whether the queue model is like the scenario. */
const STEADY_FIGURES = ["throughput", "mean", "p50", "writeP50", "cpu"] as const;
const STALLS_IN_A_RUN_MIN = 15;
/** If the queue model differs from a run by more than this, as a logarithm, its ranking of the structures is redone. */
const MISMATCH_SMALL = 0.15;
/** Past this, the queue model is too unlike the scenario to finish the fit. */
const MISMATCH_LARGE = 0.4;

export interface FitTools {
  readonly open: ReadonlySet<HardwareField>;
  readonly given: QueueHardware;
  readonly topology: Topology;
  readonly coarse: QueueModel;
  readonly fine: QueueModel;
  readonly emulation: Emulation;
  /** In each run. */
  readonly requests: number;
  readonly signal: AbortSignal | undefined;
}

interface Corrected {
  readonly chosen: Scored;
  readonly corrections: Corrections;
  /** How far the queue model was from the last run, as a logarithm. */
  readonly mismatch: number;
}

function scaleOf(loads: readonly Load[], { topology, requests }: Pick<FitTools, "topology" | "requests">): Scale {
  const lightest = loads.find((load) => typicalMsOf(load) !== undefined) as Load;
  const baseMs = typicalMsOf(lightest) as number;
  const perServerPerMs = Math.max(...loads.map((load) => visitsPerMsOf(topology, load, throughputOf(load))));
  const { p999, p99, writeMean, writeP50, writeP95, writeP99 } = lightest.measured;
  const cpu = loads.findLast(({ measured }) => measured.cpu)?.measured.cpu;
  const requestsPerMs = Math.max(...loads.map(throughputOf)) / 1000 / topology.servers;
  return {
    baseMs,
    writeMs: writeMean ?? writeP50 ?? (writeP95 && writeP95 / 3) ?? (writeP99 && writeP99 / 4) ?? baseMs,
    tailMs: p999 ?? 2 * (p99 ?? 3 * baseMs),
    perServerPerMs,
    utilization: cpu && Math.min(1, cpu / topology.workingShare),
    stallGapMsMax: requests / requestsPerMs / STALLS_IN_A_RUN_MIN,
    delayMsMax: topology.delayMsMax,
  };
}

/** The mean, shrunk towards 0 as far as chance could explain it, so that a fit does not follow the noise of its runs. */
function meanBeyondNoise(values: readonly number[], errorUnit: number): number {
  const mean = meanOf(values);
  const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, (errorUnit / 2) ** 2);
  return mean ** 3 / (mean ** 2 + (NOISE_MARGIN * squares) / values.length ** 2);
}

/**
 * Fits hardware to some loads. Every structure is fitted on the queue model. The best is then run, and the model is
 * corrected by its difference from the run, a few times over.
 */
export class Fitter {
  readonly objective: Objective;
  /** The best point that was found for each structure. */
  explored: Scored[] = [];
  private readonly scale: Scale;

  constructor(
    private readonly tools: FitTools,
    private readonly loads: readonly Load[],
  ) {
    this.scale = scaleOf(loads, tools);
    this.objective = new Objective(new HardwareSpace(tools.open, tools.given, this.scale), loads, tools.signal);
  }

  /**
   * The queue model is least like a run where stalls just reach a percentile, and corrections that are measured there
   * mislead about all other hardware. So hardware without stalls is fitted first, and stalls must clearly improve on it.
   */
  async fit(rounds: number): Promise<Candidate> {
    const { objective } = this;
    const structures = objective.space.structuresWith(this.slotCounts());
    const [steady, stalling] = [false, true].map((has) => structures.filter(({ hasStalls }) => hasStalls === has)) as [
      Structure[],
      Structure[],
    ];
    let fitted = await this.correctByRuns(await this.explore(steady), steady, rounds);
    const improves = ({ score }: Scored): boolean => score < fitted.chosen.score - STALLS_GAIN_MIN;
    const start = stalling.length > 0 ? await this.explore(stalling) : undefined;
    if (start !== undefined && improves(start)) {
      const stalled = await this.correctByRuns(start, stalling, rounds);
      if (improves(stalled.chosen)) fitted = stalled;
    }
    objective.corrections = fitted.corrections;
    if (fitted.mismatch <= MISMATCH_LARGE) return fitted.chosen;
    const final = await this.refineOnRuns(fitted.chosen);
    objective.corrections = await this.measureCorrections(final, rounds + 1);
    return final;
  }

  private async correctByRuns(start: Scored, structures: readonly Structure[], rounds: number): Promise<Corrected> {
    const { objective } = this;
    let chosen = start;
    let mismatch = 0;
    let measured: Corrections[] = [];
    for (let round = 1; round <= rounds; round++) {
      const latest = await this.measureCorrections(chosen, round);
      mismatch = this.sizeOf(latest, []);
      const hasMoved = this.sizeOf(latest, objective.corrections) > MISMATCH_SMALL;
      measured = [...(hasMoved ? [] : measured), latest];
      objective.corrections = latest.map((_, index) =>
        byFigure((figure) =>
          meanBeyondNoise(
            measured.map((one) => one[index]?.[figure] as number),
            ERROR_UNITS[figure],
          ),
        ),
      );
      if (round > 1) chosen = await objective.refine(this.tools.fine, chosen, 4);
      else chosen = hasMoved ? await this.explore(structures) : await this.reconsiderShapes(chosen);
    }
    return { chosen: await this.climbSlots(chosen), corrections: objective.corrections, mismatch };
  }

  private slotCounts(): number[] {
    const { perServerPerMs, baseMs, utilization } = this.scale;
    const { topology } = this.tools;
    const inFlight = Math.max(
      ...this.loads.map((load) => visitsPerMsOf(topology, load, throughputOf(load)) * (typicalMsOf(load) ?? 0)),
    );
    // With this many slots, the CPU is as measured if nearly all of the latency is service.
    const forCpu = utilization ? [Math.min(SLOTS_MAX, Math.ceil((0.8 * baseMs * perServerPerMs) / utilization))] : [];
    // Slots far beyond the requests in flight never fill, so all such counts fit alike.
    const usable = SLOT_COUNTS.filter((slots) => slots <= Math.max(16, 4 * inFlight));
    const stride = Math.ceil(usable.length / SLOT_COUNTS_TRIED_MAX);
    return [...new Set([...usable.filter((_, index) => index % stride === 0), ...forCpu])];
  }

  /** The structures must all have stalls, or all have none. */
  private async explore(structures: readonly Structure[]): Promise<Scored> {
    const { objective } = this;
    const { coarse, fine } = this.tools;
    const tried: Scored[] = [];
    for (const structure of structures) {
      const point = objective.space.parametersOf(structure).map(({ start }) => start);
      tried.push(await objective.refine(coarse, { ...structure, point }, 2));
    }
    const explored = best(tried, tried.length).slice(SEMIFINALISTS);
    for (const candidate of best(tried, SEMIFINALISTS)) explored.push(await objective.refine(coarse, candidate, 8));
    this.explored = [...this.explored.filter(({ hasStalls }) => hasStalls !== structures[0]?.hasStalls), ...explored];
    const finalists: Scored[] = [];
    for (const candidate of best(explored, FINALISTS)) finalists.push(await objective.refine(fine, candidate, 5));
    return this.climbSlots(best(finalists, 1)[0] as Scored);
  }

  /** Even small corrections can change which shape fits best, since the shapes differ little. */
  private async reconsiderShapes(chosen: Scored): Promise<Scored> {
    const alike = this.explored.filter(({ hasStalls }) => hasStalls === chosen.hasStalls);
    const refined: Scored[] = [];
    for (const [first] of groupBy([chosen, ...best(alike, SEMIFINALISTS)], ({ shape }) => shape).values())
      refined.push(await this.objective.refine(this.tools.fine, { ...(first as Scored), slots: chosen.slots }, 5));
    return best(refined, 1)[0] as Scored;
  }

  /** Tries the neighbouring counts of slots for as long as that helps. */
  private async climbSlots(start: Scored): Promise<Scored> {
    let leader = start;
    for (const direction of this.tools.open.has("servers.slots") ? [1, -1] : []) {
      for (;;) {
        const slots = leader.slots + direction * Math.ceil(leader.slots / 8);
        if (slots < 1 || slots > SLOTS_MAX) break;
        const next = await this.objective.refine(this.tools.fine, { ...leader, slots }, 6);
        if (next.score >= leader.score) break;
        leader = next;
      }
      if (leader !== start) break;
    }
    return leader;
  }

  private async refineOnRuns(start: Candidate): Promise<Candidate> {
    const { objective, loads } = this;
    const { space } = objective;
    const { emulation, requests } = this.tools;
    const residualsAt = async (point: readonly number[]): Promise<number[]> =>
      objective.residualsOf(
        (await emulation.predict(space.fieldsOf({ ...start, point }), loads, Math.ceil(requests / 4), 0)).map(
          ({ figures }) => figures,
        ),
        [],
      );
    const unknowns = space.parametersOf(start).map((one) => ({ ...one, step: Math.max(0.1, one.step) }));
    return { ...start, point: (await minimizeSquares(residualsAt, unknowns, start.point, 4)).point };
  }

  private async measureCorrections(candidate: Candidate, round: number): Promise<Corrections> {
    const { emulation, fine, requests } = this.tools;
    const { space } = this.objective;
    const run = await emulation.predict(space.fieldsOf(candidate), this.loads, requests, round);
    return fine
      .predict(space.hardwareOf(candidate), this.loads)
      .map((modelled, index) =>
        byFigure((figure) => Math.log((run[index]?.figures[figure] ?? Number.NaN) / modelled[figure]) || 0),
      );
  }

  /** The largest difference between two sets of corrections. */
  private sizeOf(corrections: Corrections, others: Corrections): number {
    const sizes = corrections.flatMap((row, index) => {
      const load = this.loads[index] as Load;
      return STEADY_FIGURES.map((figure) => {
        // An overloaded open loop has no steady latency.
        const isTypical = (figure === "mean" || figure === "p50") && typicalMsOf(load) !== undefined;
        const counts = figure === "throughput" || isTypical || load.measured[figure] !== undefined;
        return counts ? Math.abs(row[figure] - (others[index]?.[figure] ?? 0)) : 0;
      });
    });
    return Math.max(...sizes);
  }
}
