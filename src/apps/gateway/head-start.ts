/** The steps are unequal so that it settles where three replies in four are still no quicker than the cluster was. */
const STEP_WALL_MS = { up: 0.005, down: 0.015 };

/**
 * How long before its arrival a request starts, in scenario time. It makes up for the real time that the gateway takes to
 * read a command and to bring its reply back, as measured. A request that starts no more than the shortest network delay
 * early still reaches its server after every reply that the application has already seen.
 */
export class HeadStart {
  ms = 0;

  constructor(
    private readonly msMax: number,
    private readonly slowdown: number,
  ) {}

  /** Call with the real latency of a command that was alone in the gateway, and the emulated latency of its request. */
  adjust(wallMs: number, emulatedMs: number): void {
    const stepWallMs = wallMs > this.slowdown * emulatedMs ? STEP_WALL_MS.up : -STEP_WALL_MS.down;
    this.ms = Math.max(0, Math.min(this.msMax, this.ms + stepWallMs / this.slowdown));
  }
}
