import { Action, type Hint, type Request } from "../../../wire/generated/codec.js";
import type { ActorContext, Address } from "../../actor/actor.js";
import { Fifo } from "../../actor/fifo.js";
import { Counter } from "../../actor/metrics.js";
import type { Random } from "../../actor/random.js";
import type { Notification } from "../control.js";
import { requestWithDefaults } from "../messages.js";
import type { Job, Origin } from "../server/job.js";
import type { BackgroundWork } from "../server/slots.js";
import { DemandAverage } from "./demand-average.js";
import type { HintSettings } from "./settings.js";

/** A running hint cannot be preempted, so demand is averaged over only a few service times, to react quickly. */
const RECENT_SERVICE_TIMES = 4;
/** Pauses under about this long are not reported as events. */
export const REPORTED_PAUSE_MS_MIN = 100;

export type JobFactory = (origin: Origin, client: Address, request: Request, arrivedAtMs: number) => Job;

/** The receiving side of read hints: a bounded inbox, and a pool that replays each hint as a read and discards the answer. */
export class Appliers implements Origin, BackgroundWork {
  readonly kind = "hint";
  private readonly inbox = new Fifo<{ from: Address; hint: Hint; arrivedAtMs: number }>();
  private readonly random: Random;
  private busy = 0;
  private readonly recentDemand: DemandAverage;
  private readonly sustainedDemand: DemandAverage;
  private hasReportedPause = false;

  constructor(
    private readonly context: ActorContext,
    private readonly settings: HintSettings,
    private readonly jobOf: JobFactory,
    meanServiceMs: number,
  ) {
    const recentMs = RECENT_SERVICE_TIMES * meanServiceMs;
    this.recentDemand = new DemandAverage(recentMs, context.now());
    this.sustainedDemand = new DemandAverage(Math.max(REPORTED_PAUSE_MS_MIN, recentMs), context.now());
    this.random = context.random("hint applying");
  }

  receive(from: Address, hints: readonly Hint[]): void {
    const { context, inbox } = this;
    const { apply, inboxMax } = this.settings;
    context.metrics.add(Counter.hintsReceived, hints.length);
    for (const hint of hints) {
      if (apply < 1 && this.random.fraction() >= apply) continue;
      inbox.push({ from, hint, arrivedAtMs: context.now() });
      if (inbox.size <= inboxMax) continue;
      inbox.shift();
      context.metrics.add(Counter.hintsShed, 1);
    }
  }

  onDemand(share: number): void {
    this.recentDemand.set(this.context.now(), share);
    this.sustainedDemand.set(this.context.now(), share);
  }

  /** A pause is reported only if hints are waiting because of it. */
  reportPause(): void {
    const isPaused = this.sustainedDemand.at(this.context.now()) > this.settings.pauseAbove;
    if (isPaused === this.hasReportedPause || (isPaused && this.inbox.size === 0)) return;
    this.hasReportedPause = isPaused;
    this.context.notify({ kind: isPaused ? "hintsPaused" : "hintsResumed" } satisfies Notification);
  }

  next(): Job | undefined {
    const { appliers, pauseAbove } = this.settings;
    const waiting =
      this.busy === appliers || this.recentDemand.at(this.context.now()) > pauseAbove ? undefined : this.inbox.shift();
    if (waiting === undefined) return undefined;
    const { from, hint, arrivedAtMs } = waiting;
    const { record, name, scanLength, sizeBytes } = hint;
    this.busy++;
    const action = scanLength > 0 ? Action.SCAN : Action.GET;
    return this.jobOf(this, from, requestWithDefaults({ action, record, name, scanLength, sizeBytes }), arrivedAtMs);
  }

  costMs(_job: Job, serviceMs: number): number {
    return serviceMs * this.settings.cost;
  }

  onDone(_job: Job, heldMs: number, diskMs: number): void {
    this.busy--;
    this.context.metrics.add(Counter.hintsApplied, 1);
    this.context.metrics.add(Counter.hintBusyMs, heldMs - diskMs);
  }
}
