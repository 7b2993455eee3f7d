import { quote } from "../../base/problems.js";
import { formatDuration, toMs } from "../../base/units.js";
import type { Address } from "../../model/actor/actor.js";
import { nameOf } from "../../model/cluster/names.js";
import type { Fault } from "../schema/faults.js";
import { type ActorDirectory, CHANGING_NAMES } from "./actor-directory.js";
import { flawOfChange } from "./changes.js";
import { grammarOf, isUndo, namesOf, VERB_NAMES, type Verb, verbOf, verbsOf } from "./verbs.js";

/** What is wrong with a fault, and which of its fields to blame. */
export interface Flaw {
  readonly key?: keyof Fault;
  readonly message: string;
}

/** `index` is the fault's place in the list, and `name` the target that it finds in the wrong state. */
type SequenceFlaw = Flaw & { readonly index: number; readonly name: string };

const ALL_OPTIONS = [...new Set(VERB_NAMES.flatMap((verb) => grammarOf(verb).options ?? []))];

function flawOfName(name: string, verb: Verb, directory: ActorDirectory): string | undefined {
  const actors = directory.named(name);
  if (name === "rest") return verb === "partition" ? undefined : "`rest` is for the groups of a partition.";
  if (name === "primary") {
    const hasOne = directory.settings.replication.replicaSets !== null || verb === "switchReads";
    return hasOne ? undefined : "a ring has no primary. Name a server, or use replication.mode: primary-backup.";
  }
  if (name !== "random" && actors === undefined) return `there is no ${quote(name)}. Use ${directory.describe()}.`;
  if (verb === "switchReads" && (actors?.length ?? 1) > 1) return "needs one server, or primary.";
  const hasServer = actors?.some((actor) => directory.isServer(actor)) ?? true;
  return grammarOf(verb).isForServers && !hasServer ? `${name} is not a server, and ${verb} needs one.` : undefined;
}

/** Of one fault on its own. */
export function flawsOf(fault: Fault, directory: ActorDirectory): Flaw[] {
  const [verb, ...others] = verbsOf(fault);
  if (verb === undefined || others.length > 0) return [{ message: `needs exactly one of: ${VERB_NAMES.join(", ")}.` }];
  const { undo, options = [] } = grammarOf(verb);
  const { servers, replication } = directory.settings;
  const shards = replication.replicaSets?.shards ?? 0;
  const { delay, jitter, loss, repeat, to, every, until } = fault;
  const lacksStorage = servers.storage === null && "needs a cache and a disk. Add servers.storage.";
  const hasGroups = Array.isArray(fault.partition) && fault.partition.some(Array.isArray);
  const flaws: Array<[keyof Fault, string | false | undefined]> = [
    ...namesOf(fault).map((name): [Verb, string | undefined] => [verb, flawOfName(name, verb, directory)]),
    ...[fault.peers ?? []]
      .flat()
      .map((name): ["peers", string | undefined] => ["peers", flawOfName(name, "partition", directory)]),
    ...ALL_OPTIONS.map((key): [keyof Fault, string | false] => [
      key,
      fault[key] !== undefined && !options.includes(key) && `is not an option of ${verb}. Remove it.`,
    ]),
    ["for", fault.for !== undefined && undo === undefined && `a ${verb} has nothing to undo. Remove it.`],
    ["until", until !== undefined && every === undefined && "only ends a repeating fault. Add every, or use for."],
    ["until", until !== undefined && toMs(until) < toMs(fault.at) && `is before the first time, at ${fault.at}.`],
    ["peers", hasGroups && fault.peers !== undefined && "cannot be used with groups. Remove it."],
    [verb, hasGroups && fault.partition?.length === 1 && "needs at least two groups. `rest` is everyone else."],
    [verb, verb === "degrade" && !(delay ?? jitter ?? loss ?? repeat) && "needs a delay, jitter, loss or repeat."],
    [verb, verb === "stepDown" && shards === 0 && "a ring has no primary. Use replication.mode: primary-backup."],
    [verb, flawOfChange(fault, directory.settings)],
    [verb, verb === "dropCache" && lacksStorage],
    ["part", fault.part === "disk" && lacksStorage],
    ["to", to !== undefined && !(/^server-/.test(to) && directory.named(to)) && `there is no server ${quote(to)}.`],
    ["shard", (fault.shard ?? 0) > shards && `there are only ${shards} shards.`],
  ];
  return flaws.flatMap(([key, message]) => (message ? [{ key, message }] : []));
}

/**
 * Plays crashes and restarts through on paper, to find one that makes no sense by its time. It stops at the first
 * whose targets cannot be known beforehand. Each fault must be without flaw.
 */
export function flawsOfSequence(faults: readonly Fault[], directory: ActorDirectory): SequenceFlaw[] {
  const steps = faults.flatMap((fault, index) => {
    const [verb, atMs] = [verbOf(fault), toMs(fault.at)];
    if (verb !== "crash" && verb !== "restart") return [];
    const step = { fault, index, verb, atMs, isEnd: false };
    return fault.for === undefined ? [step] : [step, { ...step, atMs: atMs + toMs(fault.for), isEnd: true }];
  });
  const crashedBy = new Map<Address, Fault>();
  const flaws: SequenceFlaw[] = [];
  for (const { fault, index, verb, atMs, isEnd } of steps.sort((first, second) => first.atMs - second.atMs)) {
    const names = namesOf(fault);
    if (fault.every !== undefined || names.some((name) => CHANGING_NAMES.includes(name))) break;
    if (isEnd) {
      for (const [actor, cause] of crashedBy) if (cause === fault) crashedBy.delete(actor);
      continue;
    }
    for (const name of names) {
      for (const actor of name === "all" && isUndo(verb) ? directory.everyone : (directory.named(name) as Address[])) {
        if (crashedBy.has(actor) !== (verb === "crash")) {
          if (verb === "crash") crashedBy.set(actor, fault);
          else crashedBy.delete(actor);
        } else if (name === nameOf(directory.settings, actor)) {
          const [state, fix] = verb === "crash" ? ["already down", "Restart"] : ["not down", "Crash"];
          flaws.push({
            index,
            name,
            key: verb,
            message: `${name} is ${state} at ${formatDuration(atMs)}. ${fix} it earlier, or remove this.`,
          });
        }
      }
    }
  }
  return flaws;
}
