import type { ActorContext } from "../actor/actor.js";
import { type Distribution, draw } from "../actor/distribution.js";
import { Fifo } from "../actor/fifo.js";
import { Counter } from "../actor/metrics.js";
import type { Random } from "../actor/random.js";

export interface DiskSettings {
  readonly latencyMs: Distribution;
  readonly lanes: number;
}

/** Receives the time at which the read completed, which is before now if the host is running late. */
export type OnRead = (doneAtMs: number) => void;

/** A disk that serves `lanes` reads at once. Its queue needs no bound, since each read in it holds one of the server's slots. */
export class Disk {
  /** How many times as long a read takes. */
  slowness = 1;
  private readonly random: Random;
  private readonly waiting = new Fifo<{ askedAtMs: number; onRead: OnRead }>();
  private busyLanes = 0;

  constructor(
    private readonly context: ActorContext,
    private readonly settings: DiskSettings,
  ) {
    this.random = context.random("disk");
  }

  read(askedAtMs: number, onRead: OnRead): void {
    if (this.busyLanes < this.settings.lanes) this.begin(askedAtMs, onRead);
    else this.waiting.push({ askedAtMs, onRead });
  }

  private begin(startMs: number, onRead: OnRead): void {
    const { context } = this;
    const tookMs = draw(this.settings.latencyMs, this.random) * this.slowness;
    this.busyLanes++;
    context.at(startMs + tookMs, () => {
      const doneAtMs = Math.max(startMs + tookMs, context.resumedAtMs);
      this.busyLanes--;
      context.metrics.add(Counter.diskReads, 1);
      context.metrics.add(Counter.diskBusyMs, tookMs);
      const next = this.waiting.shift();
      if (next !== undefined) this.begin(Math.max(doneAtMs, next.askedAtMs), next.onRead);
      onRead(doneAtMs);
    });
  }
}
