import * as z from "zod";
import { CHAOS_VERBS } from "../faults/chaos.js";
import type { ONLY } from "../faults/only-option.js";
import type * as registry from "../faults/registry.js";
import type { FOR } from "../faults/verb.js";
import { OPTIONS, optionsOf, SHARD, VERBS } from "../faults/verbs.js";
import { choice, duration, flag, list, section } from "./fields.js";

type Registered = (typeof registry)[keyof typeof registry];
type VerbShape = {
  [Each in Registered | NonNullable<Registered["undo"]> as Each["name"]]: z.ZodOptional<Each["value"]>;
};
type AnyOption = NonNullable<Registered["options"]>[number] | typeof FOR | typeof ONLY | typeof SHARD;
type OptionShape = { [Each in AnyOption as Each["name"]]: z.ZodOptional<Each["schema"]> };

const declaredFields = Object.fromEntries([
  ...VERBS.map(({ name, value, description }) => [name, value.optional().describe(description)]),
  ...[...OPTIONS, SHARD].map(({ name, schema, description }) => [name, schema.optional().describe(description)]),
]) as VerbShape & OptionShape;
const { for: undoAfter, ...verbsAndOptions } = declaredFields;

/** It has a field for every verb and option, so that a wrong combination gets a clear message from `validateFault`. */
export const faultSchema = section({
  at: duration(),
  for: undoAfter,
  every: duration("1ms").optional().describe("Repeats the fault at this interval."),
  until: duration().optional().describe("When the repeats end. Default: at the end of the run."),
  ...verbsAndOptions,
}).meta({
  oneOf: VERBS.map(({ name }) => ({ required: [name] })),
  dependentRequired: { until: ["every"] },
  dependentSchemas: Object.fromEntries(
    OPTIONS.map((option) => {
      const verbs = VERBS.filter((verb) => optionsOf(verb).some(({ name }) => name === option.name));
      return [option.name, { anyOf: verbs.map(({ name }) => ({ required: [name] })) }];
    }),
  ),
});
export type Fault = z.output<typeof faultSchema>;

export const chaosSchema = z.union([
  choice(["none"], " Fields such as { every: 1s } also work."),
  section({
    every: duration("1ms").default("1s").describe("The mean time between faults."),
    for: duration("1us").default("1s").describe("The mean time until each is undone."),
    from: duration().default("0s"),
    until: duration().optional(),
    faults: list(choice(CHAOS_VERBS.map(({ name }) => name)), "crash", CHAOS_VERBS.length)
      .min(1, { error: "needs at least one fault." })
      .optional()
      .describe("The verbs to draw from. Default: all that apply to the cluster."),
    clients: flag().default(true).describe("Whether clients crash and pause too."),
  }),
]);
