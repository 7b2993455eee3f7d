import { z } from "zod";
import type { Option } from "../../policies/options.js";
import {
  optionsOf,
  POLICIES,
  type PolicyName,
  type PolicySettings,
  RATE_CONTROLS,
  type RateControlName,
} from "../../policies/registry.js";
import { valueAt } from "../draft.js";
import { formatDuration, toMs } from "../units.js";
import { choice, duration, flag, number, section, unknownChoice } from "./fields.js";

export const DEFAULT_POLICY: PolicyName = "lor";
const POLICY_NAMES = Object.keys(POLICIES) as PolicyName[];
const RATE_CONTROL_NAMES = Object.keys(RATE_CONTROLS) as RateControlName[];

type OptionValue = string | number | boolean;
type WrittenPolicy = PolicyName | { name: PolicyName; rateControl?: RateControlName; [option: string]: unknown };
export type FilledPolicy = { name: PolicyName; rateControl: RateControlName; [option: string]: OptionValue };

function schemaOf(option: Option): z.ZodType {
  switch (option.kind) {
    case "duration":
      return duration("1us");
    case "number":
      return number(option.range);
    case "flag":
      return flag();
    case "choice":
      return choice(option.choices);
  }
}

/** It takes the options of every rate control. `strayOptionsOf` finds those that the chosen one lacks. */
function longFormOf(name: PolicyName): z.ZodObject {
  const options = RATE_CONTROL_NAMES.flatMap((rateControl) => Object.entries(optionsOf(name, rateControl)));
  return section({
    name: z.literal(name),
    rateControl: choice(RATE_CONTROL_NAMES).optional().describe("Default: the one that goes with the ranking."),
    ...Object.fromEntries(options.map(([key, option]) => [key, schemaOf(option).optional().describe(option.about)])),
  });
}

export const policySchema = z.union([
  choice(POLICY_NAMES),
  z.discriminatedUnion("name", POLICY_NAMES.map(longFormOf) as [z.ZodObject], {
    error: ({ input }) =>
      Object.keys(input ?? {}).some((key) => key.includes(":"))
        ? "is missing. Put a space after each colon."
        : unknownChoice(valueAt(input, ["name"]), POLICY_NAMES),
  }),
]) as z.ZodType<WrittenPolicy, WrittenPolicy>;

/** As a scenario would write it. */
export function writtenDefaultOf(option: Option): OptionValue {
  return option.kind === "duration" ? formatDuration(option.default) : option.default;
}

export function fillPolicy(written: WrittenPolicy): FilledPolicy {
  const given = typeof written === "string" ? { name: written } : written;
  const { name, rateControl = POLICIES[name].rateControl } = given;
  const defaults = Object.entries(optionsOf(name, rateControl)).map(([key, option]) => [key, writtenDefaultOf(option)]);
  return Object.assign({ name, rateControl }, Object.fromEntries(defaults), given);
}

export function strayOptionsOf({ name, rateControl, ...given }: FilledPolicy): string[] {
  const declared = optionsOf(name, rateControl);
  return Object.keys(given).filter((key) => !Object.hasOwn(declared, key));
}

export function toPolicySettings({ name, rateControl, ...given }: FilledPolicy): PolicySettings {
  const options = Object.entries(optionsOf(name, rateControl)).map(([key, option]) => [
    key,
    option.kind === "duration" ? toMs(given[key] as string) : given[key],
  ]);
  return { name, rateControl, options: Object.fromEntries(options) };
}
