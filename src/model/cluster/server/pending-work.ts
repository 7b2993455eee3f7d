import type { ServiceTime } from "../../storage/service-time.js";
import type { Job } from "./job.js";

/** A server's backlog: the expected service time of its waiting and running jobs. */
export class PendingWork {
  largeRequests = 0;
  private waitingMs = 0;
  /** An array, because a `Map`'s discarded hash tables would keep finished jobs alive into V8's old generation. */
  private readonly running: Array<{ readonly job: Job; readonly untilMs: number }> = [];

  constructor(
    private readonly serviceTime: ServiceTime,
    private readonly slots: number,
    private readonly largeFromBytes: number,
  ) {}

  onAdmitted(job: Job): void {
    this.waitingMs += job.expectedMs;
    if (job.sizeBytes >= this.largeFromBytes) this.largeRequests++;
  }

  onWithdrawn(job: Job): void {
    this.waitingMs -= job.expectedMs;
    if (job.sizeBytes >= this.largeFromBytes) this.largeRequests--;
  }

  onBegun(job: Job, startMs: number): void {
    this.waitingMs -= job.expectedMs;
    this.running.push({ job, untilMs: startMs + job.expectedMs / this.serviceTime.speedAt(startMs) });
  }

  onEnded(job: Job): void {
    const { running } = this;
    // This keeps their order, as `splice` would, but is several times as fast.
    for (let place = running.findIndex((one) => one.job === job); place < running.length - 1; place++)
      running[place] = running[place + 1] as (typeof running)[number];
    running.pop();
    if (job.sizeBytes >= this.largeFromBytes) this.largeRequests--;
  }

  /** How long until it is all done, if it is spread evenly over the slots. */
  backlogMs(nowMs: number): number {
    // The running sum accumulates rounding error, which must not make one idle server look busier than another.
    if (this.running.length === 0) return 0;
    let leftMs = Math.max(0, this.waitingMs) / this.serviceTime.speedAt(nowMs);
    for (const { untilMs } of this.running) leftMs += Math.max(0, untilMs - nowMs);
    return leftMs / this.slots;
  }
}
