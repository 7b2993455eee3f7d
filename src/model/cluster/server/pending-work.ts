import type { ServiceTime } from "../../storage/service-time.js";
import type { Job } from "./job.js";

interface Running {
  readonly job: Job;
  readonly untilMs: number;
}

/** The work that a server has taken on and not finished, going by what it expects of each request. */
export class PendingWork {
  largeRequests = 0;
  private waitingMs = 0;
  /** No `Map`, whose discarded tables would drag every job into the old generation. */
  private readonly running: Running[] = [];

  constructor(
    private readonly serviceTime: ServiceTime,
    private readonly slots: number,
    private readonly largeFromBytes: number,
  ) {}

  onAdmitted(job: Job): void {
    this.waitingMs += job.expectedMs;
    if (job.sizeBytes >= this.largeFromBytes) this.largeRequests++;
  }

  onBegun(job: Job, startMs: number): void {
    this.waitingMs -= job.expectedMs;
    this.running.push({ job, untilMs: startMs + job.expectedMs / this.serviceTime.speedAt(startMs) });
  }

  onEnded(job: Job): void {
    const place = this.running.findIndex((one) => one.job === job);
    this.running.splice(place, 1);
    if (job.sizeBytes >= this.largeFromBytes) this.largeRequests--;
  }

  /** How long until it is all done, if it is spread evenly over the slots. */
  backlogMs(nowMs: number): number {
    // Sums leave rounding behind, which must not make one idle server look busier than another.
    if (this.running.length === 0) return 0;
    let leftMs = Math.max(0, this.waitingMs) / this.serviceTime.speedAt(nowMs);
    for (const { untilMs } of this.running) leftMs += Math.max(0, untilMs - nowMs);
    return leftMs / this.slots;
  }
}
