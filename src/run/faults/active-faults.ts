import { toMs } from "../../base/units.js";
import type { Address } from "../../model/actor/actor.js";
import type { RuntimeOverrides } from "../../model/cluster/control.js";
import type { LinkSet } from "../../runtime/conditions.js";
import type { FaultState } from "../../scenario/faults/cluster-control.js";
import type { Firing } from "../../scenario/faults/only-option.js";
import type { Verb } from "../../scenario/faults/verb.js";
import type { Fault } from "../../scenario/schema/faults.js";

/** One firing of a fault that has an undo. Its actors and links shrink as it is undone for some of them. */
export interface ActiveFault {
  readonly verb: Verb;
  readonly fault: Fault;
  readonly firing: Firing;
  actors: readonly Address[];
  links: readonly LinkSet[];
}

/** The faults that have not been undone. Several may affect one actor at once, and each ends on its own. */
export class ActiveFaults {
  all: ActiveFault[] = [];

  add(verb: Verb, fault: Fault, actors: readonly Address[], links: readonly LinkSet[]): ActiveFault {
    const twin = this.all.findLast((other) => other.verb === verb && toMs(other.fault.at) === toMs(fault.at));
    const firing = { verb: verb.name, at: fault.at, ordinal: (twin?.firing.ordinal ?? 0) + 1 };
    const active = { verb, fault, firing, actors, links };
    this.all.push(active);
    return active;
  }

  withVerb(name: string): ActiveFault[] {
    return this.all.filter(({ verb }) => verb.name === name);
  }

  /** Ends a fault for these actors, and returns those of them that it was affecting. */
  release(active: ActiveFault, actors: readonly Address[]): Address[] {
    if (!this.all.includes(active)) return [];
    const leaving = new Set(actors);
    const without = (some: readonly Address[]): Address[] => some.filter((actor) => !leaving.has(actor));
    const released = active.actors.filter((actor) => leaving.has(actor));
    active.actors = without(active.actors);
    active.links = active.links.map(({ from, to }) => ({ from: without(from), to: without(to) }));
    if (active.actors.length === 0) this.all = this.all.filter((other) => other !== active);
    return released;
  }

  /** Adds the effects of all the active faults to these overrides, in the order in which they fired. */
  combine(overrides: RuntimeOverrides): FaultState {
    const state: FaultState = { paused: new Set(), cuts: [], degradations: [], overrides: { ...overrides } };
    for (const active of this.all) active.verb.whileActive?.(active.fault, active, state);
    return state;
  }
}
