import type { Address } from "../../model/actor/actor.js";
import { type ActorCommand, NO_OVERRIDES, type RuntimeOverrides } from "../../model/cluster/control.js";
import { nameOf } from "../../model/cluster/names.js";
import type { Runtime } from "../../runtime/runtime.js";
import type { ActorDirectory } from "../../scenario/faults/actor-directory.js";
import { changeOf } from "../../scenario/faults/changes.js";
import { grammarOf, isUndo, namesOf, type Verb, verbOf } from "../../scenario/faults/verbs.js";
import type { Fault, Targets } from "../../scenario/schema/faults.js";
import { type Effect, Effects } from "./effects.js";
import { type Sight, TargetResolver } from "./target-resolver.js";

/** What a fault did. With no actors, it found nobody to do it to. */
export interface FaultEvent {
  readonly verb: Verb;
  readonly target: string;
  readonly actors: readonly Address[];
  /** Set if there is something to undo. */
  readonly effect?: Effect;
}

const NAMED_MAX = 4;

/** Does faults to a running cluster, and undoes them. */
export class FaultInjector {
  readonly effects = new Effects();
  private readonly targets: TargetResolver;
  /** Only the parts that no effect decides. */
  overrides: RuntimeOverrides = NO_OVERRIDES;
  private down: readonly Address[] = [];

  constructor(
    private readonly directory: ActorDirectory,
    private readonly runtime: Pick<Runtime, "crash" | "restart" | "setConditions" | "sendToActor">,
    private readonly primaryOf: Sight["primaryOf"],
  ) {
    this.targets = new TargetResolver(directory, {
      primaryOf,
      isDown: (actor) => this.effects.actorsUnder("crash").includes(actor),
    });
  }

  /** The fault must be without flaw. */
  commit(fault: Fault): FaultEvent {
    const verb = verbOf(fault);
    if (isUndo(verb)) return this.undoNamed(verb, fault);
    if (verb === "stepDown") return this.stepDown(fault);
    if (verb === "switchReads") return this.switchReads(fault);
    const { directory, effects, runtime } = this;
    const change = changeOf(fault, directory.settings, this.overrides);
    if (change !== undefined) {
      this.amend(change.amends);
      return { verb, target: change.says, actors: directory.clients };
    }
    const hit =
      verb === "partition" || verb === "degrade"
        ? this.targets.linksOf(fault)
        : { actors: this.targets.actorsOf(fault[verb] as Targets, fault), links: [] };
    const down = verb === "crash" || verb === "pause" ? effects.actorsUnder("crash") : [];
    const actors = hit.actors.filter(
      (actor) => !down.includes(actor) && (directory.isServer(actor) || !grammarOf(verb).isForServers),
    );
    if (verb === "dropCache")
      for (const actor of actors) runtime.sendToActor(actor, { kind: "dropCache" } satisfies ActorCommand);
    if (verb === "dropCache" || actors.length === 0) return this.faultEvent(verb, actors);
    const effect = { verb, fault, actors, links: hit.links };
    effects.all.push(effect);
    if (verb === "crash") {
      for (const actor of actors) runtime.crash(actor);
      for (const pause of effects.undoneBy("resume")) effects.lift(pause, actors);
    }
    this.publish();
    return { ...this.faultEvent(verb, actors), effect };
  }

  isCrashed(actor: Address): boolean {
    return this.effects.actorsUnder("crash").includes(actor);
  }

  undo(effect: Effect): FaultEvent {
    return this.lift(grammarOf(effect.verb).undo as Verb, [[effect, effect.actors]]);
  }

  /** Undoes everything, and tells clients that the run is over. */
  prepareReadBack(): void {
    this.amend({ readsFrom: null, isOver: true });
    for (const effect of this.effects.all) this.undo(effect);
  }

  /** For the board, which goes by what has really happened and not by what was ordered. */
  markDown(actors: readonly Address[]): void {
    this.down = actors;
    this.publish();
  }

  private amend(changes: Partial<RuntimeOverrides>): void {
    this.overrides = { ...this.overrides, ...changes };
    this.publish();
  }

  private publish(): void {
    const { effects, down } = this;
    const overrides = { ...this.overrides, ...effects.overrides() };
    this.runtime.setConditions({ ...effects.conditions(), down, isOver: overrides.isOver, overrides });
  }

  /** `all` is whatever is affected, and `primary` or `random` whatever was hit under that name. */
  private undoNamed(verb: Verb, fault: Fault): FaultEvent {
    const lifts = this.effects
      .undoneBy(verb)
      .map((effect): [Effect, Address[]] => [
        effect,
        namesOf(fault).flatMap((name) =>
          name === "all" || (this.directory.named(name) === undefined && namesOf(effect.fault).includes(name))
            ? effect.actors
            : (this.directory.named(name) ?? []),
        ),
      ]);
    return this.lift(verb, lifts);
  }

  private lift(verb: Verb, lifts: ReadonlyArray<[Effect, readonly Address[]]>): FaultEvent {
    const actors = [...new Set(lifts.flatMap(([effect, some]) => this.effects.lift(effect, some)))];
    this.publish();
    if (verb === "restart") for (const actor of actors) this.runtime.restart(actor);
    return this.faultEvent(verb, actors);
  }

  /** A server that is named steps down in every shard that it leads, unless the fault names one. */
  private stepDown(fault: Fault): FaultEvent {
    const named = this.targets.actorsOf(fault.stepDown as Targets, fault);
    const only = fault.shard ?? (namesOf(fault).includes("primary") ? 1 : undefined);
    const successor = this.directory.named(fault.to ?? "")?.[0] ?? null;
    const actors = new Set<Address>();
    for (let shard = 0; shard < (this.directory.settings.replication.replicaSets?.shards ?? 0); shard++) {
      const primary = this.primaryOf(shard);
      if (
        primary === undefined ||
        primary === successor ||
        !named.includes(primary) ||
        (only ?? shard + 1) !== shard + 1
      )
        continue;
      this.runtime.sendToActor(primary, { kind: "stepDown", shard, successor } satisfies ActorCommand);
      actors.add(primary);
    }
    return this.faultEvent("stepDown", [...actors]);
  }

  private switchReads(fault: Fault): FaultEvent {
    const target = fault.switchReads as string;
    const actors = target === "primary" ? [] : this.targets.actorsOf(target, fault);
    this.amend({ readsFrom: actors[0] ?? null });
    return target === "primary"
      ? { verb: "switchReads", target, actors: this.directory.clients }
      : this.faultEvent("switchReads", actors);
  }

  private faultEvent(verb: Verb, actors: readonly Address[]): FaultEvent {
    const names = actors.slice(0, NAMED_MAX).map((actor) => nameOf(this.directory.settings, actor));
    const more = actors.length > NAMED_MAX ? ` and ${actors.length - NAMED_MAX} more` : "";
    return { verb, target: names.join(" ") + more, actors };
  }
}
