import type { Fault, Targets } from "../schema/faults.js";

interface Grammar {
  /** The verb that ends it, which `for` schedules. */
  readonly undo?: "restart" | "resume" | "heal" | "restore";
  /** The fields that only it, or few others, may have. */
  readonly options?: ReadonlyArray<keyof Fault>;
  readonly isForServers?: true;
  /** It takes a setting, and no target. */
  readonly isChange?: true;
}

const VERBS = {
  crash: { undo: "restart" },
  restart: {},
  pause: { undo: "resume" },
  resume: {},
  partition: { undo: "heal", options: ["peers", "oneWay"] },
  heal: {},
  slow: { undo: "restore", options: ["factor", "part"], isForServers: true },
  degrade: { undo: "restore", options: ["peers", "oneWay", "delay", "jitter", "loss", "repeat", "channel"] },
  reject: { undo: "restore", isForServers: true },
  restore: {},
  stepDown: { options: ["to"], isForServers: true },
  switchReads: { isForServers: true },
  dropCache: { isForServers: true },
  setLoad: { isChange: true },
  setPolicy: { isChange: true },
  setHints: { isChange: true },
} as const satisfies Partial<Record<keyof Fault, Grammar>>;

export type Verb = keyof typeof VERBS;
export const VERB_NAMES = Object.keys(VERBS) as Verb[];

export function grammarOf(verb: Verb): Grammar {
  return VERBS[verb];
}

export function isUndo(verb: Verb): boolean {
  return VERB_NAMES.some((other) => grammarOf(other).undo === verb);
}

export function verbsOf(fault: Partial<Fault>): Verb[] {
  return VERB_NAMES.filter((verb) => fault[verb] !== undefined);
}

/** Of a fault that has been checked. */
export function verbOf(fault: Partial<Fault>): Verb {
  return verbsOf(fault)[0] as Verb;
}

/** Every name in its target, whatever group that is in. */
export function namesOf(fault: Partial<Fault>): string[] {
  const verb = verbOf(fault);
  return grammarOf(verb).isChange ? [] : [fault[verb] as Targets].flat(2);
}

export function describeFault(fault: Partial<Fault>): string {
  return [verbOf(fault), ...namesOf(fault)].join(" ");
}
