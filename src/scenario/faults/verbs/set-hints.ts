import { fileNameOf } from "../../../base/file-system.js";
import { suggestAmong } from "../../../base/problems.js";
import { type Hints, hintsSchema, hintsSchemaWith, toHintSettings } from "../../schema/hints.js";
import type { Definitions } from "../../schema/policy.js";
import { defineVerb } from "../verb.js";

/** The schema of faults accepts any plug-in, so its name and options are checked here. */
function validateRule(hints: Hints, rules: Definitions): string | false {
  const name = typeof hints === "string" ? hints : hints.name;
  const [issue] = hintsSchemaWith(rules).safeParse(hints).error?.issues ?? [];
  if (issue === undefined) return false;
  if (!Object.hasOwn(rules, name ?? ""))
    return `a run can switch only to a rule that its scenario names. Use one of: ${Object.keys(rules).join(", ")}.`;
  const cause = issue.code === "invalid_union" ? (issue.errors.at(-1)?.[0] ?? issue) : issue;
  if (cause.code !== "unrecognized_keys") return `${cause.path.join(".")}: ${cause.message}`;
  const [key = ""] = cause.keys;
  return `${key} is an unknown field. ${suggestAmong(key, cause.message.split(" "))}`;
}

export const setHints = defineVerb({
  name: "setHints",
  description: "Sets read hints as replication.hints does: none, mirrored, a plug-in, or its fields.",
  value: hintsSchema,
  takes: "setting",
  label: "hints: %",
  completeByHand(value, own): unknown {
    if (value !== "on") return value === "off" ? "none" : value;
    const hints = hintsSchema.parse(own.hints);
    if (hints === "none") return { targets: "all" };
    return typeof hints === "object" && hints.targets === "none" ? { ...hints, targets: "all" } : hints;
  },
  check: ({ setHints: hints }, { settings }) => [["setHints", validateRule(hints, settings.replication.hintRules)]],
  resolve: ({ setHints: hints }, { directory }) => ({
    actors: directory.clients,
    target: typeof hints === "string" ? fileNameOf(hints) : fileNameOf(hints.name ?? `to ${hints.targets}`),
  }),
  apply: ({ setHints: hints }, _affected, cluster) =>
    cluster.override({ hints: { settings: toHintSettings(hints, cluster.directory.settings.replication.hintRules) } }),
});
