import type { ActorContext } from "../../actor/actor.js";
import { createLoad, shiftsOf, stripeOf } from "../../workload/client-load.js";
import type { Issue, Load } from "../../workload/load.js";
import { OperationSource } from "../../workload/operation-source.js";
import { LoopReplay, type Perform, type Replay, type ReplayRow, TimedReplay } from "../../workload/replay.js";
import type { Arrivals, Stripe } from "../../workload/settings.js";
import type { Notification } from "../control.js";
import type { ClusterSettings } from "../settings.js";

/** What one client is asked to do, and when: by its workload, by a trace, or at a load that a fault has set. */
export class Application {
  private load: Load;
  private readonly replay: Replay | undefined;
  private readonly issue: Issue;
  private arrivals = "";
  private hasStarted = false;
  /** One that was replaced still has its requests to wait for. */
  private unfinishedLoads = 0;

  constructor(
    private readonly context: ActorContext,
    private readonly settings: ClusterSettings,
    private readonly stripe: Stripe,
    perform: Perform,
  ) {
    const { workload, seed } = settings;
    const source = new OperationSource(context, workload, stripe, seed);
    this.issue = (startMs, onSettled): void => perform(source.next(startMs), startMs, onSettled);
    if (workload.isReplay) {
      const share = { endMs: workload.endMs ?? Number.POSITIVE_INFINITY };
      const ask = (): void => context.notify({ kind: "needsRows" } satisfies Notification);
      this.replay =
        workload.arrivals.kind === "open"
          ? new TimedReplay(context, perform)
          : new LoopReplay(context, { ...share, shifts: shiftsOf(workload, stripe) }, perform, ask);
    }
    this.load = this.replay ?? createLoad(this.loadContext(), workload, stripe, this.issue);
  }

  start(): void {
    this.hasStarted = true;
    this.unfinishedLoads++;
    this.load.start();
  }

  stop(): void {
    if (this.hasStarted) this.load.stop?.();
  }

  take(rows: readonly ReplayRow[], isLast: boolean): void {
    this.replay?.take(rows, isLast);
  }

  /** From now on, whatever the phases say. They still change the mix and the keys. */
  setArrivals(arrivals: Arrivals): void {
    const { workload, clients } = this.settings;
    if (JSON.stringify(arrivals) === this.arrivals) return;
    this.arrivals = JSON.stringify(arrivals);
    const changed = { ...workload, arrivals, phases: [] };
    const earlier = this.load;
    this.load = createLoad(
      this.loadContext(),
      changed,
      stripeOf(changed, this.stripe.index, clients.count),
      this.issue,
    );
    if (!this.hasStarted) return;
    this.start();
    earlier.halt?.();
  }

  /** The client has finished only once all its loads have, and a load that was replaced has no later arrivals. */
  private loadContext(): Parameters<typeof createLoad>[0] {
    const { context } = this;
    return {
      metrics: context.metrics,
      now: () => context.now(),
      at: (deadlineMs, callback) => context.at(deadlineMs, callback),
      random: (purpose) =>
        context.random(this.hasStarted && this.arrivals !== "" ? `${purpose} ${context.now()}` : purpose),
      finish: () => {
        if (--this.unfinishedLoads === 0) context.finish();
      },
    };
  }
}
