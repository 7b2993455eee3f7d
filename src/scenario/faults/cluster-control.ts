import type { Address } from "../../model/actor/actor.js";
import type { RuntimeOverrides } from "../../model/cluster/control.js";
import type { RingChange } from "../../model/cluster/placement/placement.js";
import type { Arrivals } from "../../model/workload/settings.js";
import type { Degradation, LinkSet } from "../../runtime/conditions.js";
import type { Runtime } from "../../runtime/runtime.js";
import type { ActorDirectory } from "./actor-directory.js";

/** Whom one firing of a fault affects. */
export interface Affected {
  readonly actors: readonly Address[];
  readonly links?: readonly LinkSet[];
  /** What its event gives as the target. Default: the actors' names. */
  readonly target?: string;
  /** A change of load has no cost, but gives later faults a new baseline. */
  readonly changesLoad?: boolean;
}

/** The combined effect of the active faults, which the runtime and the actors are sent whenever it changes. */
export interface FaultState {
  readonly paused: Set<Address>;
  readonly cuts: LinkSet[];
  readonly degradations: Degradation[];
  /** Replace a field to change it. Its old value is shared with earlier states. */
  readonly overrides: { -readonly [Field in keyof RuntimeOverrides]: RuntimeOverrides[Field] };
}

export interface RingControl {
  /** False for a spare that nobody has asked for, and for a server that has left. */
  isPresent(server: Address): boolean;
  /** The next spares, or none if there are too few, or they are of another group. */
  nextSpares(count: number, group: string | undefined): Address[];
  /** Those of the actors that are in the ring, or none if it would then have too few servers. */
  removable(actors: readonly Address[]): Address[];
  /** The change begins once the earlier ones have ended. */
  request(change: RingChange): void;
}

export interface RollTimes {
  readonly graceMs: number;
  readonly downMs: number;
  readonly gapMs: number;
}

/** `group` is a group of clients with its own load, or undefined for the load that the other clients share. */
export interface LoadControl {
  isChanged(group: string | undefined): boolean;
  set(group: string | undefined, arrivals: Arrivals): void;
  /** Returns to the scenario's load, and to its phases. */
  reset(group: string | undefined): void;
}

/** What a verb can see of a running cluster, and do to it. The run's fault injector implements this. */
export interface ClusterControl {
  readonly directory: ActorDirectory;
  readonly runtime: Pick<Runtime, "crash" | "restart" | "sendToActor">;
  readonly ring: RingControl;
  readonly load: LoadControl;
  /** The settings that `override` has changed. */
  readonly overrides: RuntimeOverrides;
  /** The actors that these names stand for now. `primary` is that of `shard`, from 1, and `rest` is nobody. */
  actorsOf(names: string | readonly string[], shard?: number): Address[];
  /** Undefined during an election. Here shards count from 0. */
  primaryOf(shard: number): Address | undefined;
  /** Removes the actors that a fault has crashed. */
  withoutCrashed(actors: readonly Address[]): Address[];
  /** False if a fault has crashed, paused or drained it. */
  isServing(server: Address): boolean;
  roll(servers: readonly Address[], times: RollTimes): void;
  /** Whether some server of a rolling restart has yet to come back. */
  isRolling(): boolean;
  /** The servers that a rolling restart has yet to drain. */
  awaitingRoll(): Address[];
  /** Takes these servers out of every rolling restart that has yet to drain them. */
  cancelRoll(servers: readonly Address[]): void;
  /** Changes settings for the rest of the run, also for actors that restart later. */
  override(changes: Partial<RuntimeOverrides>): void;
  /** Ends the active faults of this verb for these actors, without an event. */
  cancel(verb: string, actors: readonly Address[]): void;
}
