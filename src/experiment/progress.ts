import { planRun } from "../run/plan.js";
import { monotonicMs } from "../runtime/clock.js";
import type { PlannedRun } from "./grid.js";

const START_UP_WALL_MS_GUESS = 2000;
/** Sooner than this, the speed of the virtual clock is mostly that of starting threads. */
const MEASURED_WALL_MS_MIN = 1500;

export interface SweepProgress {
  readonly runs: number;
  /** Those that an earlier attempt made are included, and so are those that failed. */
  readonly done: number;
  readonly failed: number;
  /** Null until it can be told. */
  readonly secondsLeft: number | null;
}

const isVirtual = ({ scenario }: PlannedRun): boolean => scenario.runtime.clock === "virtual";

/** Tells how long the runs that are left will take, from how fast the others went. */
export class ProgressEstimator {
  /** Requests for a run on the virtual clock, and wall milliseconds for one on the wall clock. */
  private readonly sizes = new Map<PlannedRun, number>();
  private readonly underWay = new Map<PlannedRun, { sinceMs: number; doneShare: number }>();
  private readonly startMs = monotonicMs();
  private readonly startUps = { count: 0, wallMs: 0 };
  private playedRequests = 0;
  private failed = 0;

  constructor(
    private readonly runs: number,
    toMake: readonly PlannedRun[],
  ) {
    const sizeOfCell = new Map<unknown, number>();
    for (const trial of toMake) {
      // The seeds of a cell share this object, and are all of one size.
      const cell = trial.scenario.workload;
      if (!sizeOfCell.has(cell)) {
        const { requests, lengthMs, setup } = planRun(trial);
        sizeOfCell.set(cell, isVirtual(trial) ? requests : lengthMs * setup.slowdown);
      }
      this.sizes.set(trial, sizeOfCell.get(cell) as number);
    }
  }

  advance(trial: PlannedRun, doneShare: number): void {
    this.underWay.set(trial, { sinceMs: this.underWay.get(trial)?.sinceMs ?? monotonicMs(), doneShare });
  }

  finish(trial: PlannedRun, hasFailed: boolean): void {
    const size = this.sizes.get(trial) as number;
    if (hasFailed) this.failed++;
    else if (isVirtual(trial)) this.playedRequests += size;
    else {
      this.startUps.count++;
      this.startUps.wallMs += Math.max(0, monotonicMs() - (this.underWay.get(trial)?.sinceMs ?? 0) - size);
    }
    this.sizes.delete(trial);
    this.underWay.delete(trial);
  }

  progress(): SweepProgress {
    const { runs, failed, startUps } = this;
    const nowMs = monotonicMs();
    const startUpMs = startUps.count === 0 ? START_UP_WALL_MS_GUESS : startUps.wallMs / startUps.count;
    let [played, toPlay, wallMs] = [this.playedRequests, 0, 0];
    for (const [trial, size] of this.sizes) {
      const { sinceMs = nowMs, doneShare = 0 } = this.underWay.get(trial) ?? {};
      if (isVirtual(trial)) {
        played += size * doneShare;
        toPlay += size * (1 - doneShare);
      } else wallMs += Math.max(0, size + startUpMs - (nowMs - sinceMs));
    }
    const isKnown = toPlay === 0 || (played > 0 && nowMs - this.startMs > MEASURED_WALL_MS_MIN);
    const virtualMs = toPlay === 0 ? 0 : ((nowMs - this.startMs) * toPlay) / played;
    return { runs, done: runs - this.sizes.size, failed, secondsLeft: isKnown ? (virtualMs + wallMs) / 1000 : null };
  }
}
