import { defineUndo, defineVerb, TARGETS } from "../../../../dist/scenario/faults/verb.js";
import { number } from "../../../../dist/scenario/schema/fields.js";

/** A verb that the product does not have, written as a file in src/scenario/faults/verbs would be. */
export const brownout = defineVerb({
  name: "brownout",
  description: "Slows a server and its disk together.",
  value: TARGETS,
  takes: "servers",
  options: [{ name: "slowBy", schema: number({ min: 1 }), description: "How many times as long." }],
  label: "% browned out",
  activeLabel: "dimmed",
  hasButton: true,
  whileActive({ slowBy = 2 }, { actors }, { overrides }) {
    for (const actor of actors) overrides.slow = { ...overrides.slow, [actor]: { service: slowBy, disk: slowBy } };
  },
  chaos: (draw) => ({ brownout: draw.server(), slowBy: 3 }),
  undo: defineUndo({ name: "brighten", description: "Undoes a brownout.", label: "% brightened" }),
});
