/** A pace measured over less than this says little. */
const SPAN_WALL_MS_MIN = 1000;
/** The pace is measured over the last one to two of these, so that it forgets a slow start. */
const CHECKPOINT_WALL_MS = 2500;

interface Reading {
  readonly wallMs: number;
  readonly atMs: number;
  readonly doneShare: number | null;
}

export interface PaceEstimate {
  /** Real seconds for each scenario second, lately. Null until it can be measured. */
  readonly pace: number | null;
  /** In real time, at that pace. Null too if the run has no end. */
  readonly secondsLeft: number | null;
}

/** Estimates how fast a run is going, and when it will end, from the readings that it is given. */
export class PaceMeter {
  private older: Reading = { wallMs: 0, atMs: 0, doneShare: 0 };
  private newer = this.older;

  estimate(now: Reading): PaceEstimate {
    if (now.wallMs - this.newer.wallMs >= CHECKPOINT_WALL_MS && now.atMs > this.newer.atMs) {
      [this.older, this.newer] = [this.newer, now];
    }
    const spanWallMs = now.wallMs - this.older.wallMs;
    if (spanWallMs < SPAN_WALL_MS_MIN || now.atMs <= this.older.atMs) return { pace: null, secondsLeft: null };
    const pace = spanWallMs / (now.atMs - this.older.atMs);
    if (!now.doneShare) return { pace, secondsLeft: null };
    const leftMs = (now.atMs * (1 - now.doneShare)) / now.doneShare;
    return { pace, secondsLeft: (leftMs * pace) / 1000 };
  }
}
