import { type Entry, IdTable } from "../../actor/id-table.js";
import { ewma, type ServerContext, type ServerRead } from "../policy.js";
import type { ServiceMeter } from "./service-meter.js";

/** With heavy-tailed service times, a request that has run for long is likely to run for this share of that again. */
const BLOCKED_SHARE = 0.5;

/** A waiting read, with its work as a multiple of the mean. */
class Queued implements Entry<Queued> {
  id = 0;
  older: Queued | null = null;
  newer: Queued | null = null;

  constructor(
    readonly read: ServerRead,
    readonly weight: number,
  ) {}
}

/** The work that a server holds, as far as it can tell from sizes and from the times that it has measured. */
export class Backlog {
  /** Some may have been cancelled since. */
  readonly queued = new IdTable<Queued>();
  /** How much more work they are than as many average reads. */
  private excess = 0;
  /** When the reads in service are expected to end. */
  private readonly endsAtMs: number[] = [];
  private startedAtMs = 0;

  constructor(
    private readonly server: ServerContext,
    private readonly meter: ServiceMeter,
  ) {}

  add(read: ServerRead): void {
    const weight = this.meter.sizes.weightOf(read.sizeBytes);
    const queued = new Queued(read, weight);
    read.state = queued;
    this.queued.add(queued);
    this.excess += weight - 1;
  }

  /** Does nothing if the read never waited, or was queued under an earlier policy. */
  remove({ state }: ServerRead): void {
    if (!(state instanceof Queued) || this.queued.find(state.id) !== state) return;
    this.excess -= state.weight - 1;
    this.queued.remove(state.id);
  }

  onStart(read: ServerRead): void {
    const { endsAtMs, meter, server } = this;
    this.remove(read);
    this.startedAtMs = server.now();
    const endMs = this.startedAtMs + meter.recentMs * meter.sizes.weightOf(read.sizeBytes);
    // Which read ended is not known, so it is taken to be the one that was due first.
    endsAtMs[endsAtMs.length < server.slots ? endsAtMs.length : this.firstDue()] = endMs;
  }

  /** Once every slot is busy, the wait behind queued requests that add up to `ahead` average ones. By default, behind them all. */
  waitMs(ahead = Math.max(0, this.server.waiting() + this.excess)): number {
    const { server, meter } = this;
    const nowMs = server.now();
    const turnMs = meter.recentMs / server.slots;
    if (server.running() < server.slots) return turnMs;
    const byChanceMs = turnMs + BLOCKED_SHARE * (nowMs - Math.max(this.startedAtMs, meter.finishedAtMs));
    const bySizeMs = meter.sizes.explained > 0 ? (this.endsAtMs[this.firstDue()] ?? nowMs) - nowMs : 0;
    // A read that has outlasted its estimate is slow for some other reason.
    const isOnTime = bySizeMs > 0;
    return ewma(byChanceMs, isOnTime ? bySizeMs : byChanceMs, meter.sizes.explained) + ahead * turnMs;
  }

  private firstDue(): number {
    const { endsAtMs } = this;
    let first = 0;
    for (let slot = 1; slot < endsAtMs.length; slot++)
      if ((endsAtMs[slot] as number) < (endsAtMs[first] as number)) first = slot;
    return first;
  }
}
