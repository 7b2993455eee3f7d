import { hintsSchema, toHintSettings } from "../../schema/replication.js";
import { defineVerb } from "../verb.js";

export const setHints = defineVerb({
  name: "setHints",
  description: "Sets read hints as replication.hints does: none, mirrored, or its fields.",
  value: hintsSchema,
  takes: "setting",
  shorthands: { on: { targets: "all" }, off: "none" },
  label: "hints: %",
  resolve: ({ setHints: hints }, { directory }) => ({
    actors: directory.clients,
    target: typeof hints === "string" ? hints : `to ${hints.targets}`,
  }),
  apply: ({ setHints: hints }, _affected, cluster) => cluster.override({ hints: { settings: toHintSettings(hints) } }),
});
