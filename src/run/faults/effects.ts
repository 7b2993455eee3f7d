import { toMs } from "../../base/units.js";
import type { Address } from "../../model/actor/actor.js";
import type { RuntimeOverrides } from "../../model/cluster/control.js";
import type { Conditions, Degradation, LinkSet } from "../../runtime/conditions.js";
import { grammarOf, type Verb } from "../../scenario/faults/verbs.js";
import type { Fault } from "../../scenario/schema/faults.js";

const SLOW_FACTOR = 10;

/** What one firing of a fault has done and is still doing. */
export interface Effect {
  readonly verb: Verb;
  readonly fault: Fault;
  /** Those that it still holds for. */
  actors: readonly Address[];
  links: readonly LinkSet[];
}

/** The faults in force. Several may hold for one actor at once, and each ends on its own. */
export class Effects {
  all: Effect[] = [];

  actorsUnder(verb: Verb): Address[] {
    return [...new Set(this.all.flatMap((effect) => (effect.verb === verb ? effect.actors : [])))];
  }

  undoneBy(verb: Verb): Effect[] {
    return this.all.filter((effect) => grammarOf(effect.verb).undo === verb);
  }

  /** Frees these actors from an effect, and returns those that it held. */
  lift(effect: Effect, actors: readonly Address[]): Address[] {
    const freed = new Set(actors);
    const without = (some: readonly Address[]): Address[] => some.filter((actor) => !freed.has(actor));
    const lifted = effect.actors.filter((actor) => freed.has(actor));
    if (!this.all.includes(effect)) return [];
    effect.actors = without(effect.actors);
    effect.links = effect.links.map(({ from, to }) => ({ from: without(from), to: without(to) }));
    if (effect.actors.length === 0) this.all = this.all.filter((other) => other !== effect);
    return lifted;
  }

  conditions(): Pick<Conditions, "paused" | "cuts" | "degradations"> {
    const of = (verb: Verb): Effect[] => this.all.filter((effect) => effect.verb === verb);
    const degradations = of("degrade").flatMap(({ fault, links }) => {
      const { channel = null, delay = "0ms", jitter = "0ms", loss = 0, repeat = 0 } = fault;
      return links.map(
        (set): Degradation => ({ ...set, channel, delayMs: toMs(delay), jitterMs: toMs(jitter), loss, repeat }),
      );
    });
    return { paused: this.actorsUnder("pause"), cuts: of("partition").flatMap(({ links }) => links), degradations };
  }

  overrides(): Pick<RuntimeOverrides, "slow" | "rejecting"> {
    const slow: Record<Address, { service: number; disk: number }> = {};
    for (const { verb, fault, actors } of this.all) {
      for (const actor of verb === "slow" ? actors : []) {
        slow[actor] ??= { service: 1, disk: 1 };
        slow[actor][fault.part ?? "service"] *= fault.factor ?? SLOW_FACTOR;
      }
    }
    return { slow, rejecting: this.actorsUnder("reject") };
  }
}
