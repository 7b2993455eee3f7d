import * as z from "zod";
import type { Address } from "../../model/actor/actor.js";
import type { Random } from "../../model/actor/random.js";
import type { Capabilities } from "../../model/cluster/protocol/capabilities.js";
import type { ClusterSettings } from "../../model/cluster/settings.js";
import { duration, list, text } from "../schema/fields.js";
import type { Named } from "../schema/policy.js";
import type { ActorDirectory } from "./actor-directory.js";
import type { Affected, ClusterControl, FaultState } from "./cluster-control.js";

// What a file in verbs/ declares. The scenario's schema, the `fault` command's flags, the HTTP API, the dashboard's
// controls and chaos are all derived from these declarations.

export const NAMES_MAX = 20_001;
export const TARGETS = z.union([
  text("server-2"),
  list(text("server-2"), "server-2", NAMES_MAX).min(1, { error: "needs at least one name." }),
]);
export type Targets = z.output<typeof TARGETS>;

/** An optional field of a fault, beside its verb. Verbs that have an option of the same name must share this object. */
export interface Option {
  readonly name: string;
  readonly schema: z.ZodType;
  readonly description: string;
  /** What the dashboard shows for a fault that leaves it out, if that is worth showing. */
  readonly default?: string | number;
}

/** Every verb that has an undo takes this option. Any other verb may list it. */
export const FOR = {
  name: "for",
  schema: duration("1us"),
  description: "How long it lasts before it is undone.",
} as const;

/** A field to blame and what is wrong with it, or false in place of the message if nothing is. */
export type Check = readonly [field: string, message: string | false];

/** A feature that a cluster must have for a verb to make sense. */
export interface Requirement {
  readonly name: string;
  /** What it needs of the protocol, if anything. */
  readonly capability?: keyof Capabilities;
  /** Returns the error message for a cluster that lacks it. */
  check(settings: ClusterSettings): string | false;
}

/** The seeded choices from which a verb builds a fault for chaos. Each call advances the random stream. */
export interface ChaosDraw {
  readonly settings: ClusterSettings;
  readonly random: Random;
  /** The mean time until a fault is undone. */
  readonly meanForMs: number;
  pick<Item>(items: readonly Item[]): Item;
  /** A server's name. In replica sets it is `primary` half of the time. */
  server(): string;
  /** A client's name, or a server's if chaos spares the clients. */
  client(): string;
  /** A server three times in four, and otherwise a client. */
  actor(): string;
  durationUpTo(maxMs: number): string;
}

/** What a scenario wrote for the settings that faults can change. */
export interface OwnSettings {
  /** The policy of each group of clients, with its options. */
  readonly policies: readonly Named[];
  readonly hints: unknown;
}

/** `Written` is a fault with this verb, as a scenario holds it. */
export interface Verb<Written = object> {
  readonly name: string;
  readonly description: string;
  /** The schema of what follows the verb, as `server-2` follows `crash:`. */
  readonly value: z.ZodType;
  /** Whether that value names any actors, names servers only, or is a setting and names nobody. */
  readonly takes: "actors" | "servers" | "setting";
  /** Names that are valid for this verb whatever the cluster has, because it interprets them itself. */
  readonly keywords?: readonly string[];
  readonly options?: readonly Option[];
  /** The verb that ends it. A fault that has one stays active until then, and takes `for`. */
  readonly undo?: Verb;
  /** How the dashboard words its event. `%` stands for the target. */
  readonly label: string;
  /** How the dashboard describes an actor while the fault is active. */
  readonly activeLabel?: string;
  /** Whether each server's card on the dashboard has a button for it. */
  readonly hasButton?: true;
  /** Whether hosts report its event when it has really happened, so that the injector's own is not logged. */
  readonly isReportedByHost?: true;
  readonly requires?: Requirement;
  /**
   * When its cost begins. `delayed` may wait for a timeout or an election, and `firstMiss` also for clients to find a cold
   * cache. `none` has no cost. By default the cost begins at once.
   */
  readonly onset?: "delayed" | "firstMiss" | "none";
  /** Whether chaos draws it only if `chaos.faults` lists it. */
  readonly isChaosOptIn?: true;
  /** Ends the sentence that says why a fault did nothing. */
  readonly whyNoTarget?: string;
  /** Checks beyond the schema, the names and `requires`. */
  check?(fault: Written, directory: ActorDirectory): Check[];
  /** Completes a value that was given by hand, before it is checked. The saved scenario gets the completed value. */
  completeByHand?(value: unknown, own: OwnSettings): unknown;
  /** Further checks of a fault that was given by hand, where a slip would spoil a run that is under way. */
  checkByHand?(fault: Written, cluster: ClusterControl): Check[];
  /** Decides whom it affects as it fires. Default: the actors that it names, or the clients for a setting. */
  resolve?(fault: Written, cluster: ClusterControl): Affected;
  /** Acts once, as it fires. It is not called if nobody is affected. */
  apply?(fault: Written, affected: Affected, cluster: ClusterControl): void;
  /** Adds its lasting effect to a state that is rebuilt from the active faults, so undoing it needs no code. */
  whileActive?(fault: Written, affected: Affected, state: FaultState): void;
  /** For an undo: acts once on the actors whose fault it has just ended. */
  revert?(actors: readonly Address[], cluster: ClusterControl): void;
  /** Draws its target and options. Chaos never picks a verb without this. */
  chaos?(draw: ChaosDraw): Written;
}

type WrittenFault<Name extends string, Value extends z.ZodType, Options extends Option> = Record<
  Name,
  z.output<Value>
> & {
  [Each in Options as Each["name"]]?: z.output<Each["schema"]>;
} & { shard?: number };

/** The parts of a declaration whose exact types make up the type of a scenario's faults. */
export interface TypedFields<Name, Value, Options, Undo> {
  readonly name: Name;
  readonly value: Value;
  readonly options?: readonly Options[];
  readonly undo?: Undo;
}

type TypedField = keyof TypedFields<never, never, never, never>;

/** Returns its argument. It exists so that the methods of a declaration receive a typed fault. */
export function defineVerb<
  const Name extends string,
  Value extends z.ZodType,
  const Options extends Option = never,
  Undo extends Verb = never,
>(
  verb: TypedFields<Name, Value, Options, Undo> & Omit<Verb<NoInfer<WrittenFault<Name, Value, Options>>>, TypedField>,
): TypedFields<Name, Value, Options, Undo> & Omit<Verb, TypedField> {
  return verb;
}

/** Declares a verb that ends the active faults of the actors that it names. It needs no line in the registry. */
export function defineUndo<const Name extends string>(
  undo: { name: Name } & Pick<Verb, "description" | "options" | "label" | "isReportedByHost" | "onset" | "revert">,
): Verb & { readonly name: Name; readonly value: typeof TARGETS } {
  return { value: TARGETS, takes: "actors", ...undo };
}
