import type { Address } from "../../model/actor/actor.js";
import type { RuntimeOverrides } from "../../model/cluster/control.js";
import type { Degradation, LinkSet } from "../../runtime/conditions.js";
import type { Runtime } from "../../runtime/runtime.js";
import type { ActorDirectory } from "./actor-directory.js";

/** Whom one firing of a fault affects. */
export interface Affected {
  readonly actors: readonly Address[];
  readonly links?: readonly LinkSet[];
  /** What its event gives as the target. Default: the actors' names. */
  readonly target?: string;
}

/** The combined effect of the active faults, which the runtime and the actors are sent whenever it changes. */
export interface FaultState {
  readonly paused: Set<Address>;
  readonly cuts: LinkSet[];
  readonly degradations: Degradation[];
  /** Replace a field to change it. Its old value is shared with earlier states. */
  readonly overrides: { -readonly [Field in keyof RuntimeOverrides]: RuntimeOverrides[Field] };
}

/** What a verb can see of a running cluster, and do to it. The run's fault injector implements this. */
export interface ClusterControl {
  readonly directory: ActorDirectory;
  readonly runtime: Pick<Runtime, "crash" | "restart" | "sendToActor">;
  /** The settings that `override` has changed. */
  readonly overrides: RuntimeOverrides;
  /** The actors that these names stand for now. `primary` is that of `shard`, from 1, and `rest` is nobody. */
  actorsOf(names: string | readonly string[], shard?: number): Address[];
  /** Undefined during an election. Here shards count from 0. */
  primaryOf(shard: number): Address | undefined;
  /** Removes the actors that a fault has crashed. */
  withoutCrashed(actors: readonly Address[]): Address[];
  /** Changes settings for the rest of the run, also for actors that restart later. */
  override(changes: Partial<RuntimeOverrides>): void;
  /** Ends the active faults of this verb for these actors, without an event. */
  cancel(verb: string, actors: readonly Address[]): void;
}
