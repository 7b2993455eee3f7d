import type { Address } from "../../model/actor/actor.js";
import { nameOf } from "../../model/cluster/names.js";
import { NO_STANDING, type Order, type Standing } from "../../model/cluster/orders.js";
import type { Runtime } from "../../runtime/runtime.js";
import type { Cast } from "../../scenario/faults/cast.js";
import { changeOf } from "../../scenario/faults/changes.js";
import { grammarOf, isUndo, namesOf, type Verb, verbOf } from "../../scenario/faults/verbs.js";
import type { Fault, Targets } from "../../scenario/schema/faults.js";
import { Aim, type Sight } from "./aim.js";
import { type Effect, Effects } from "./effects.js";

/** What a fault did. With no actors, it found nobody to do it to. */
export interface Deed {
  readonly verb: Verb;
  readonly target: string;
  readonly actors: readonly Address[];
  /** Set if there is something to undo. */
  readonly effect?: Effect;
}

const NAMED_MAX = 4;

/** Does faults to a running cluster, and undoes them. */
export class Saboteur {
  readonly effects = new Effects();
  private readonly aim: Aim;
  /** Only the parts that no effect decides. */
  standing: Standing = NO_STANDING;
  private down: readonly Address[] = [];

  constructor(
    private readonly cast: Cast,
    private readonly runtime: Pick<Runtime, "crash" | "restart" | "impose" | "order">,
    private readonly primaryOf: Sight["primaryOf"],
  ) {
    this.aim = new Aim(cast, { primaryOf, isDown: (actor) => this.effects.actorsUnder("crash").includes(actor) });
  }

  /** The fault must be without flaw. */
  commit(fault: Fault): Deed {
    const verb = verbOf(fault);
    if (isUndo(verb)) return this.undoNamed(verb, fault);
    if (verb === "stepDown") return this.stepDown(fault);
    if (verb === "switchReads") return this.switchReads(fault);
    const { cast, effects, runtime } = this;
    const change = changeOf(fault, cast.settings, this.standing);
    if (change !== undefined) {
      this.amend(change.amends);
      return { verb, target: change.says, actors: cast.clients };
    }
    const hit =
      verb === "partition" || verb === "degrade"
        ? this.aim.linksOf(fault)
        : { actors: this.aim.actorsOf(fault[verb] as Targets, fault), links: [] };
    const down = verb === "crash" || verb === "pause" ? effects.actorsUnder("crash") : [];
    const actors = hit.actors.filter(
      (actor) => !down.includes(actor) && (cast.isServer(actor) || !grammarOf(verb).isForServers),
    );
    if (verb === "dropCache") for (const actor of actors) runtime.order(actor, { kind: "dropCache" } satisfies Order);
    if (verb === "dropCache" || actors.length === 0) return this.deed(verb, actors);
    const effect = { verb, fault, actors, links: hit.links };
    effects.all.push(effect);
    if (verb === "crash") {
      for (const actor of actors) runtime.crash(actor);
      for (const pause of effects.undoneBy("resume")) effects.lift(pause, actors);
    }
    this.publish();
    return { ...this.deed(verb, actors), effect };
  }

  undo(effect: Effect): Deed {
    return this.lift(grammarOf(effect.verb).undo as Verb, [[effect, effect.actors]]);
  }

  /** Undoes everything, and tells clients that the run is over. */
  windUp(): void {
    this.amend({ readsFrom: null, isOver: true });
    for (const effect of this.effects.all) this.undo(effect);
  }

  /** For the board, which goes by what has really happened and not by what was ordered. */
  markDown(actors: readonly Address[]): void {
    this.down = actors;
    this.publish();
  }

  private amend(changes: Partial<Standing>): void {
    this.standing = { ...this.standing, ...changes };
    this.publish();
  }

  private publish(): void {
    const { effects, down } = this;
    const standing = { ...this.standing, ...effects.standing() };
    this.runtime.impose({ ...effects.conditions(), down, isOver: standing.isOver, standing });
  }

  /** `all` is whatever is affected, and `primary` or `random` whatever was hit under that name. */
  private undoNamed(verb: Verb, fault: Fault): Deed {
    const lifts = this.effects
      .undoneBy(verb)
      .map((effect): [Effect, Address[]] => [
        effect,
        namesOf(fault).flatMap((name) =>
          name === "all" || (this.cast.named(name) === undefined && namesOf(effect.fault).includes(name))
            ? effect.actors
            : (this.cast.named(name) ?? []),
        ),
      ]);
    return this.lift(verb, lifts);
  }

  private lift(verb: Verb, lifts: ReadonlyArray<[Effect, readonly Address[]]>): Deed {
    const actors = [...new Set(lifts.flatMap(([effect, some]) => this.effects.lift(effect, some)))];
    this.publish();
    if (verb === "restart") for (const actor of actors) this.runtime.restart(actor);
    return this.deed(verb, actors);
  }

  /** A server that is named steps down in every shard that it leads, unless the fault names one. */
  private stepDown(fault: Fault): Deed {
    const named = this.aim.actorsOf(fault.stepDown as Targets, fault);
    const only = fault.shard ?? (namesOf(fault).includes("primary") ? 1 : undefined);
    const successor = this.cast.named(fault.to ?? "")?.[0] ?? null;
    const actors = new Set<Address>();
    for (let shard = 0; shard < (this.cast.settings.replication.replicaSets?.shards ?? 0); shard++) {
      const primary = this.primaryOf(shard);
      if (
        primary === undefined ||
        primary === successor ||
        !named.includes(primary) ||
        (only ?? shard + 1) !== shard + 1
      )
        continue;
      this.runtime.order(primary, { kind: "stepDown", shard, successor } satisfies Order);
      actors.add(primary);
    }
    return this.deed("stepDown", [...actors]);
  }

  private switchReads(fault: Fault): Deed {
    const target = fault.switchReads as string;
    const actors = target === "primary" ? [] : this.aim.actorsOf(target, fault);
    this.amend({ readsFrom: actors[0] ?? null });
    return target === "primary"
      ? { verb: "switchReads", target, actors: this.cast.clients }
      : this.deed("switchReads", actors);
  }

  private deed(verb: Verb, actors: readonly Address[]): Deed {
    const names = actors.slice(0, NAMED_MAX).map((actor) => nameOf(this.cast.settings, actor));
    const more = actors.length > NAMED_MAX ? ` and ${actors.length - NAMED_MAX} more` : "";
    return { verb, target: names.join(" ") + more, actors };
  }
}
