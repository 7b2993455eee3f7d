import { defineUndo, defineVerb, TARGETS } from "../verb.js";

export const crash = defineVerb({
  name: "crash",
  description: "Kills servers or clients.",
  value: TARGETS,
  takes: "actors",
  label: "% crashed",
  onset: "delayed",
  hasButton: true,
  isReportedByHost: true,
  resolve: (fault, cluster) => ({ actors: cluster.withoutCrashed(cluster.actorsOf(fault.crash, fault.shard)) }),
  apply(_fault, { actors }, cluster): void {
    for (const actor of actors) cluster.runtime.crash(actor);
    cluster.cancel("pause", actors);
  },
  chaos: (draw) => ({ crash: draw.random.fraction() < 0.15 ? "all" : draw.actor() }),
  undo: defineUndo({
    name: "restart",
    description: "Undoes a crash.",
    label: "% restarted",
    isReportedByHost: true,
    onset: "firstMiss",
    revert(actors, cluster): void {
      for (const actor of actors) cluster.runtime.restart(actor);
    },
  }),
});
