import type { Address } from "../../model/actor/actor.js";
import { Random } from "../../model/actor/random.js";
import { NO_OVERRIDES, type RuntimeOverrides } from "../../model/cluster/control.js";
import { nameOf } from "../../model/cluster/names.js";
import type { Runtime } from "../../runtime/runtime.js";
import type { ActorDirectory } from "../../scenario/faults/actor-directory.js";
import type { Affected, ClusterControl, RollTimes } from "../../scenario/faults/cluster-control.js";
import { isFiringNamed } from "../../scenario/faults/only-option.js";
import type { Verb } from "../../scenario/faults/verb.js";
import { fieldOf, isUndo, namesOf, verbOf } from "../../scenario/faults/verbs.js";
import type { Fault } from "../../scenario/schema/faults.js";
import { type ActiveFault, ActiveFaults } from "./active-faults.js";
import { LoadChanges } from "./load-changes.js";
import { type OperationHooks, Operations } from "./operations.js";
import type { RingChanges } from "./ring-changes.js";

/** What a fault or an undo did. If `actors` is empty, it found no target and did nothing. */
export interface FaultEvent {
  readonly verb: Verb;
  readonly target: string;
  readonly actors: readonly Address[];
  readonly changesLoad?: boolean | undefined;
  /** Set if there is something to undo. */
  readonly active?: ActiveFault;
}

const NAMES_SHOWN_MAX = 4;

/** Applies faults to a running cluster, and undoes them, as their verbs declare. */
export class FaultInjector implements ClusterControl {
  readonly active = new ActiveFaults();
  /** By verb, the latest fault that changed a setting. */
  readonly latestSettings = new Map<string, Fault>();
  overrides: RuntimeOverrides = NO_OVERRIDES;
  readonly operations: Operations;
  readonly ring: RingChanges;
  readonly load: LoadChanges;
  private down: readonly Address[] = [];
  private readonly random: Random;

  constructor(
    readonly directory: ActorDirectory,
    readonly runtime: ClusterControl["runtime"] & Pick<Runtime, "setConditions">,
    readonly primaryOf: ClusterControl["primaryOf"],
    hooks: OperationHooks,
  ) {
    this.operations = new Operations(this, hooks);
    this.ring = this.operations.ring;
    this.load = new LoadChanges(this, hooks.clock);
    this.random = new Random(directory.settings.seed, "fault targets");
  }

  /** The fault must be valid. */
  inject(fault: Fault): FaultEvent {
    const verb = verbOf(fault);
    if (isUndo(verb)) return this.undoByName(verb, fault);
    const affected = verb.resolve?.(fault, this) ?? this.resolveByDefault(verb, fault);
    const { actors, links = [], target = this.describe(actors), changesLoad } = affected;
    if (actors.length === 0) return { verb, target, actors };
    // It is listed before it acts, because on the virtual clock a crash is reported back at once.
    const active = verb.undo && this.active.add(verb, fault, actors, links);
    if (verb.takes === "setting") this.latestSettings.set(verb.name, fault);
    verb.apply?.(fault, affected, this);
    if (active) this.publish();
    return { verb, target, actors, changesLoad, active };
  }

  undo(active: ActiveFault): FaultEvent {
    return this.finishUndo(active.verb.undo as Verb, this.active.release(active, active.actors));
  }

  /** Undoes every fault, and tells the clients to start no more requests. */
  prepareReadBack(): void {
    this.override({ readsFrom: null, draining: [], isOver: true });
    for (const active of this.active.all) this.undo(active);
  }

  /** Sets the actors that their hosts have reported down. The board uses these, and not the crashes requested. */
  markDown(actors: readonly Address[]): void {
    this.down = actors;
    this.publish();
  }

  /** True from when a crash is requested, which may be before its host reports it. */
  isCrashed(actor: Address): boolean {
    return this.active.withVerb("crash").some(({ actors }) => actors.includes(actor));
  }

  withoutCrashed(actors: readonly Address[]): Address[] {
    const crashed = new Set(this.active.withVerb("crash").flatMap((active) => active.actors));
    return actors.filter((actor) => !crashed.has(actor));
  }

  isServing(server: Address): boolean {
    const isPaused = this.active.withVerb("pause").some(({ actors }) => actors.includes(server));
    return !isPaused && !this.isCrashed(server) && !this.overrides.draining.includes(server);
  }

  roll(servers: readonly Address[], times: RollTimes): void {
    this.operations.roll(servers, times);
  }

  isRolling(): boolean {
    return this.operations.rolls.some(({ left }) => left.length > 0);
  }

  awaitingRoll(): Address[] {
    return [...new Set(this.operations.rolls.flatMap(({ awaiting }) => awaiting))];
  }

  cancelRoll(servers: readonly Address[]): void {
    for (const roll of this.operations.rolls) roll.cancel(servers);
  }

  actorsOf(names: string | readonly string[], shard = 1): Address[] {
    const isPresent = (actor: Address): boolean => !this.directory.isServer(actor) || this.ring.isPresent(actor);
    const actors = [names].flat().flatMap((name) => {
      if (name === "primary") return this.primaryOf(shard - 1) ?? [];
      if (name !== "random") return this.directory.named(name)?.filter(isPresent) ?? [];
      const up = this.withoutCrashed(this.directory.servers).filter(isPresent);
      return up[this.random.below(up.length)] ?? [];
    });
    return [...new Set(actors)];
  }

  override(changes: Partial<RuntimeOverrides>): void {
    this.overrides = { ...this.overrides, ...changes };
    this.publish();
  }

  cancel(verb: string, actors: readonly Address[]): void {
    for (const active of this.active.withVerb(verb)) this.active.release(active, actors);
  }

  private resolveByDefault({ name, takes }: Verb, fault: Fault): Affected {
    if (takes === "setting") return { actors: this.directory.clients, target: String(fieldOf(fault, name)) };
    const actors = this.actorsOf(namesOf(fault), fault.shard);
    return { actors: takes === "servers" ? actors.filter((actor) => this.directory.isServer(actor)) : actors };
  }

  /** For an undo, `all` means every affected actor, and `primary` or `random` those that were hit under that name. */
  private undoByName(undo: Verb, fault: Fault): FaultEvent {
    const { only, shard } = fault;
    const names = namesOf(fault);
    const wasHitAs = (name: string, { fault: own }: ActiveFault): boolean =>
      namesOf(own).includes(name) && (name !== "primary" || shard === undefined || shard === (own.shard ?? 1));
    const released = this.active.all
      .filter(({ verb, firing }) => verb.undo === undo && (only === undefined || isFiringNamed(only, firing)))
      .flatMap((active) => {
        const actorsNamed = (name: string): readonly Address[] =>
          name === "all"
            ? active.actors
            : (this.directory.named(name) ?? (wasHitAs(name, active) ? active.actors : []));
        return this.active.release(active, names.flatMap(actorsNamed));
      });
    return this.finishUndo(undo, [...new Set(released)]);
  }

  private finishUndo(verb: Verb, actors: readonly Address[]): FaultEvent {
    this.publish();
    verb.revert?.(actors, this);
    return { verb, target: this.describe(actors), actors };
  }

  private publish(): void {
    const { paused, ...state } = this.active.combine(this.overrides);
    this.runtime.setConditions({ ...state, paused: [...paused], down: this.down, isOver: state.overrides.isOver });
  }

  describe(actors: readonly Address[]): string {
    const names = actors.slice(0, NAMES_SHOWN_MAX).map((actor) => nameOf(this.directory.settings, actor));
    return names.join(" ") + (actors.length > NAMES_SHOWN_MAX ? ` and ${actors.length - NAMES_SHOWN_MAX} more` : "");
  }
}
