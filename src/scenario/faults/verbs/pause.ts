import { ONLY } from "../only-option.js";
import { defineUndo, defineVerb, TARGETS } from "../verb.js";

export const pause = defineVerb({
  name: "pause",
  description: "Stops actors from running, while their messages pile up.",
  value: TARGETS,
  takes: "actors",
  label: "% paused",
  onset: "delayed",
  activeLabel: "paused",
  hasButton: true,
  resolve: (fault, cluster) => ({ actors: cluster.withoutCrashed(cluster.actorsOf(fault.pause, fault.shard)) }),
  whileActive(_fault, { actors }, { paused }): void {
    for (const actor of actors) paused.add(actor);
  },
  chaos: (draw) => ({ pause: draw.actor() }),
  undo: defineUndo({ name: "resume", description: "Undoes a pause.", options: [ONLY], label: "% resumed" }),
});
