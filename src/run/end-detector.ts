import { tailrace as wire } from "#wire";
import { toMs } from "../base/units.js";
import type { Address } from "../model/actor/actor.js";
import { schedulerOf } from "../model/cluster/names.js";
import { allDriversOf, longestTimeoutMsOf } from "../model/cluster/settings.js";
import type { Runtime } from "../runtime/runtime.js";
import type { Plan } from "./plan.js";

/** Decides when a run is over: its arrivals have ended, and its clients have drained or the drain time has passed. */
export class EndDetector {
  /** When the last client stopped working. */
  lastFinishMs = 0;
  private readonly working = new Set<Address>();
  private readonly down = new Set<Address>();
  private mayEnd: boolean;
  private waitsForRestarts = true;

  /** `willReturn` says whether a client that is down is still to be restarted. */
  constructor(
    private readonly plan: Plan,
    private readonly willReturn: (client: Address) => boolean,
    private readonly onEnd: () => void,
  ) {
    for (const client of plan.directory.clients) this.working.add(client);
    this.mayEnd = endsWithItsRequests(plan);
  }

  watch(runtime: Runtime, issuedSoFar: () => number): void {
    const { endMs } = this.plan.settings.workload;
    if (endMs !== null) {
      runtime.at(endMs, () => {
        this.mayEnd = true;
        this.waitsForRestarts = false;
        this.check();
      });
      runtime.at(endMs + toMs(this.plan.scenario.drain), this.onEnd);
    }
    if (endsWithItsRequests(this.plan)) this.checkForStall(runtime, issuedSoFar, -1);
  }

  onLifecycle({ kind, actor, atMs }: wire.LifecycleEvent): void {
    if (actor < this.plan.settings.servers.count || actor === schedulerOf(this.plan.settings)) return;
    if (kind === wire.LifecycleEvent.Kind.CRASHED) this.down.add(actor);
    if (kind === wire.LifecycleEvent.Kind.RESTARTED) {
      this.working.add(actor);
      this.down.delete(actor);
    } else if (this.working.delete(actor)) this.lastFinishMs = Math.max(this.lastFinishMs, atMs);
    this.check();
  }

  get allClientsFinished(): boolean {
    return this.working.size === 0;
  }

  private expectsRestart(): boolean {
    return this.waitsForRestarts && [...this.down].some(this.willReturn);
  }

  private check(): void {
    if (this.mayEnd && this.allClientsFinished && !this.expectsRestart()) this.onEnd();
  }

  /** Ends a closed loop that has stopped issuing requests, because its threads may wait for ever on a dead server. */
  private checkForStall(runtime: Runtime, issuedSoFar: () => number, issuedBefore: number): void {
    const { scenario, settings, setup } = this.plan;
    const { arrivals } = settings.workload;
    const issued = issuedSoFar();
    if (issued === issuedBefore && !this.expectsRestart()) {
      this.onEnd();
      return;
    }
    const attemptsMax = Math.max(...allDriversOf(settings).map(({ retries }) => retries.attempts));
    const slowestRequestMs = longestTimeoutMsOf(settings) * (attemptsMax + 1);
    const throttleMs =
      arrivals.kind === "closed" && arrivals.throttlePerMs ? arrivals.threads / arrivals.throttlePerMs : 0;
    const timeoutMs = Math.max(toMs(scenario.drain), slowestRequestMs + throttleMs + 2 * setup.sampleMs);
    runtime.at(runtime.nowMs() + timeoutMs, () => this.checkForStall(runtime, issuedSoFar, issued));
  }
}

/** Only a closed loop with a number of requests has no end fixed beforehand. */
export function endsWithItsRequests({ settings: { workload } }: Plan): boolean {
  return workload.arrivals.kind === "closed" && workload.requests !== null;
}
