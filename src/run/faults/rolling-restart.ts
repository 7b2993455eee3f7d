import type { Address } from "../../model/actor/actor.js";
import type { Runtime } from "../../runtime/runtime.js";
import type { ClusterControl, RollTimes } from "../../scenario/faults/cluster-control.js";
import { handOver, shardsLedBy, spreadEvenly } from "../../scenario/faults/handovers.js";

export interface RollParts {
  readonly cluster: ClusterControl;
  readonly clock: Pick<Runtime, "at" | "nowMs">;
  /** Crashes the server, and schedules its restart. Returns false if it was already down. */
  stop(server: Address, downMs: number): boolean;
  onDrain(server: Address): void;
  onReturn(): void;
}

/** Restarts servers in turn. A server that is down or has left when its turn comes is skipped. */
export class RollingRestart {
  /** The servers that have not come back yet. The first has its turn. */
  readonly left: Address[];
  private phase: "waiting" | "draining" | "down" = "waiting";

  constructor(
    private readonly parts: RollParts,
    servers: readonly Address[],
    readonly times: RollTimes,
  ) {
    this.left = [...servers];
  }

  /** The servers whose turn has not begun. */
  get awaiting(): Address[] {
    return this.left.slice(this.phase === "waiting" ? 0 : 1);
  }

  cancel(servers: readonly Address[]): void {
    for (const server of this.awaiting) if (servers.includes(server)) this.left.splice(this.left.indexOf(server), 1);
  }

  drainNext(): void {
    const { cluster, clock } = this.parts;
    const isDue = (server: Address): boolean =>
      cluster.ring.isPresent(server) && cluster.withoutCrashed([server]).length > 0;
    while (this.left.length > 0 && !isDue(this.left[0] as Address)) this.left.shift();
    const [server] = this.left;
    if (server === undefined || cluster.overrides.isOver) return;
    this.phase = "draining";
    this.parts.onDrain(server);
    handOver(
      spreadEvenly(shardsLedBy([server], cluster), (member) => member !== server, cluster),
      cluster,
    );
    cluster.override({ draining: [...cluster.overrides.draining, server] });
    clock.at(clock.nowMs() + this.times.graceMs, () => this.onDrained(server));
  }

  onDrained(server: Address): void {
    if (this.phase !== "draining" || server !== this.left[0] || this.parts.cluster.overrides.isOver) return;
    this.phase = "down";
    if (!this.parts.stop(server, this.times.downMs)) this.onRestarted(server);
  }

  onRestarted(server: Address): void {
    const { cluster, clock } = this.parts;
    if (this.phase !== "down" || server !== this.left[0] || cluster.overrides.isOver) return;
    const { draining } = cluster.overrides;
    this.phase = "waiting";
    this.left.shift();
    this.parts.onReturn();
    cluster.override({ draining: draining.toSpliced(draining.indexOf(server), 1) });
    clock.at(clock.nowMs() + this.times.gapMs, () => this.drainNext());
  }
}
