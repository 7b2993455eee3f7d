import type { BucketCounts } from "../metrics/buckets.js";

const BEHIND_WALL_MS_MAX = 5000;
const VERY_LATE_WALL_MS = 100;
const VERY_LATE_EVENTS_MIN = 100_000;

/** Records how late a host's events run, and detects a host that has fallen behind the plain clock for good. */
export class LatenessMonitor {
  isOverloaded = false;
  private isStopped = false;
  private events = 0;
  private veryLateEvents = 0;

  constructor(
    private readonly latenessMs: BucketCounts,
    private readonly slowdown: number,
  ) {}

  stop(): void {
    this.isStopped = true;
  }

  record(lateMs: number): void {
    if (this.isStopped) return;
    // Differences below a microsecond are noise, and would spread the counts over thousands of buckets.
    this.latenessMs.record(Math.round(lateMs * 1000) / 1000);
    this.events++;
    const lateWallMs = lateMs * this.slowdown;
    if (lateWallMs < VERY_LATE_WALL_MS) return;
    this.veryLateEvents++;
    const mostlyLate = this.veryLateEvents >= VERY_LATE_EVENTS_MIN && this.veryLateEvents * 2 > this.events;
    if (mostlyLate || lateWallMs > BEHIND_WALL_MS_MAX) this.isOverloaded = true;
  }
}
