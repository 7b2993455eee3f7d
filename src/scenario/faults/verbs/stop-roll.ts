import { defineVerb, TARGETS } from "../verb.js";

export const stopRoll = defineVerb({
  name: "stopRoll",
  description: "Spares these servers from a rolling restart. One whose turn has begun still restarts.",
  value: TARGETS,
  takes: "servers",
  label: "% spared from the rolling restart",
  onset: "none",
  whyNoTarget: "names no server that is waiting for its turn in a rolling restart.",
  resolve(fault, cluster) {
    const awaiting = new Set(cluster.awaitingRoll());
    return { actors: cluster.actorsOf(fault.stopRoll, fault.shard).filter((server) => awaiting.has(server)) };
  },
  apply: (_fault, { actors }, cluster) => cluster.cancelRoll(actors),
});
