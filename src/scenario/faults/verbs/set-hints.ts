import { hintsSchema, toHintSettings } from "../../schema/replication.js";
import { defineVerb } from "../verb.js";

export const setHints = defineVerb({
  name: "setHints",
  description: "Sets read hints as replication.hints does: none, mirrored, or its fields.",
  value: hintsSchema,
  takes: "setting",
  label: "hints: %",
  completeByHand(value, own): unknown {
    if (value !== "on") return value === "off" ? "none" : value;
    const hints = hintsSchema.parse(own.hints);
    if (hints === "none") return { targets: "all" };
    return typeof hints === "object" && hints.targets === "none" ? { ...hints, targets: "all" } : hints;
  },
  resolve: ({ setHints: hints }, { directory }) => ({
    actors: directory.clients,
    target: typeof hints === "string" ? hints : `to ${hints.targets}`,
  }),
  apply: ({ setHints: hints }, _affected, cluster) => cluster.override({ hints: { settings: toHintSettings(hints) } }),
});
