import type { ClusterSettings } from "../../model/cluster/settings.js";
import { type Arrivals, allPhasesOf } from "../../model/workload/settings.js";
import type { Runtime } from "../../runtime/runtime.js";
import type { ClusterControl, LoadControl } from "../../scenario/faults/cluster-control.js";

/** No fault can set this, so every client takes it for a change, and reports when its open requests have ended. */
const NO_ARRIVALS: Arrivals = { kind: "closed", threads: 0, throttlePerMs: null };

type Group = string | undefined;

/** The loads that faults have set in place of the scenario's. */
export class LoadChanges implements LoadControl {
  private readonly changed = new Map<Group, Arrivals>();
  private readonly settings: ClusterSettings;
  private followsPhases = false;
  private isStopped = false;

  constructor(
    private readonly cluster: Pick<ClusterControl, "directory" | "overrides" | "override">,
    private readonly clock: Pick<Runtime, "at" | "nowMs">,
  ) {
    this.settings = cluster.directory.settings;
  }

  /** One entry for each load that can be set apart from the others. */
  get groups(): Group[] {
    const { clientGroups } = this.settings;
    const apart = clientGroups.filter(({ hasOwnLoad }) => hasOwnLoad).map(({ name }) => name);
    return apart.length > 0 && apart.length === clientGroups.length ? apart : [undefined, ...apart];
  }

  isChanged(group: Group): boolean {
    return this.changed.has(group);
  }

  arrivalsOf(group: Group, atMs = this.clock.nowMs()): Arrivals {
    const { workload } = this.settings.clientGroups.find(({ name }) => name === group) ?? this.settings;
    const own = allPhasesOf(workload).findLast(({ startMs }) => startMs <= atMs) ?? workload;
    return this.changed.get(group) ?? own.arrivals;
  }

  set(group: Group, arrivals: Arrivals): void {
    this.changed.set(group, arrivals);
    this.publish(group, arrivals);
  }

  reset(group: Group): void {
    this.changed.delete(group);
    this.publish(group, this.arrivalsOf(group));
    if (group !== undefined || this.followsPhases) return;
    // A client whose load has once been set ignores the loads of later phases, so it is sent each as it begins.
    this.followsPhases = true;
    for (const { startMs } of this.settings.workload.phases) {
      if (startMs > this.clock.nowMs())
        this.clock.at(startMs, () => this.publish(group, this.arrivalsOf(group, startMs)));
    }
  }

  /** No client starts another request, whatever load is set later. */
  stop(): void {
    for (const group of this.groups) this.publish(group, NO_ARRIVALS);
    this.isStopped = true;
  }

  private publish(group: Group, arrivals: Arrivals): void {
    if (this.isStopped) return;
    const { groupArrivals } = this.cluster.overrides;
    this.cluster.override(
      group === undefined ? { arrivals } : { groupArrivals: { ...groupArrivals, [group]: arrivals } },
    );
  }
}
