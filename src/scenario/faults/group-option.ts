import { quote, suggestAmong } from "../../base/problems.js";
import { text } from "../schema/fields.js";
import type { Check } from "./verb.js";

export const GROUP = {
  name: "group",
  schema: text("web"),
  description: "The group that new servers join (default: the last), or the group of clients whose load changes.",
} as const;

export function checkGroup(name: string | undefined, groups: ReadonlyArray<{ name: string }>, kind: string): Check {
  const names = groups.map((group) => group.name);
  const fix = names.length === 0 ? "Remove it." : suggestAmong(name ?? "", names);
  return [
    "group",
    name !== undefined && !names.includes(name) && `there is no group ${quote(name)} of ${kind}. ${fix}`,
  ];
}
