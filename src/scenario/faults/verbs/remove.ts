import { CHANGING_RING } from "../requirements.js";
import { defineVerb, TARGETS } from "../verb.js";

export const remove = defineVerb({
  name: "remove",
  description: "Takes servers out of a ring. They serve until their ranges have been streamed to the others.",
  value: TARGETS,
  takes: "servers",
  label: "removing %",
  requires: CHANGING_RING,
  isChaosOptIn: true,
  whyNoTarget: "names no server of the ring, or would leave fewer than replication.factor.",
  resolve: (fault, cluster) => ({ actors: cluster.ring.removable(cluster.actorsOf(fault.remove)) }),
  apply: (_fault, { actors }, cluster) => cluster.ring.request({ kind: "remove", servers: actors }),
  chaos: ({ server }) => ({ remove: server() }),
});
