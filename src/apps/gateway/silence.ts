import { monotonicMs } from "../../runtime/clock.js";

/** Linux's retransmission timeout on a fast network. It doubles after each try. */
const RETRANSMIT_WALL_MS = { first: 200, max: 120_000 };

/** Why a connection carries nothing: its server is `paused` or `handingOver`, or the path to it is `cut`. */
export type SilenceCause = "paused" | "handingOver" | "cut";

/** Tells when one connection carries nothing. Bytes that met a partition arrive only with TCP's next try after it heals. */
export class Silence {
  private cause: SilenceCause | undefined;
  private firstLostAtWallMs: number | undefined;
  private retransmission: NodeJS.Timeout | undefined;
  private readonly waiting: Array<() => void> = [];

  constructor(private readonly onEnd: () => void) {}

  get isOn(): boolean {
    return this.cause !== undefined || this.retransmission !== undefined;
  }

  /** Commands still reach a paused server, and wait there. */
  get letsCommandsIn(): boolean {
    return this.cause === "paused" && this.retransmission === undefined;
  }

  setCause(cause: SilenceCause | undefined): void {
    if (cause === this.cause) return;
    this.cause = cause;
    const { firstLostAtWallMs } = this;
    if (cause === "cut") clearTimeout(this.retransmission);
    else if (firstLostAtWallMs === undefined) this.review();
    else {
      clearTimeout(this.retransmission);
      this.retransmission = setTimeout(() => this.deliver(), untilRetransmission(monotonicMs() - firstLostAtWallMs));
    }
  }

  /** Call when the connection has something to carry, in either direction. */
  noteTraffic(): void {
    if (this.cause === "cut") this.firstLostAtWallMs ??= monotonicMs();
  }

  untilOver(): Promise<void> {
    return new Promise((resolve) => (this.isOn ? this.waiting.push(resolve) : resolve()));
  }

  close(): void {
    this.cause = undefined;
    this.deliver();
  }

  private deliver(): void {
    clearTimeout(this.retransmission);
    this.retransmission = undefined;
    this.firstLostAtWallMs = undefined;
    this.review();
  }

  private review(): void {
    if (this.isOn) return;
    for (const resume of this.waiting.splice(0)) resume();
    this.onEnd();
  }
}

function untilRetransmission(sinceFirstWallMs: number): number {
  let atWallMs = 0;
  for (let gapWallMs = RETRANSMIT_WALL_MS.first; atWallMs < sinceFirstWallMs; gapWallMs *= 2)
    atWallMs += Math.min(gapWallMs, RETRANSMIT_WALL_MS.max);
  return atWallMs - sinceFirstWallMs;
}
