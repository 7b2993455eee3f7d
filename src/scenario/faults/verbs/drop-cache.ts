import { STORAGE } from "../requirements.js";
import { defineVerb, TARGETS } from "../verb.js";

export const dropCache = defineVerb({
  name: "dropCache",
  description: "Empties a server's cache.",
  value: TARGETS,
  takes: "servers",
  label: "cache of % emptied",
  requires: STORAGE,
  apply(_fault, { actors }, cluster): void {
    for (const actor of actors) cluster.runtime.sendToActor(actor, { kind: "dropCache" });
  },
  chaos: (draw) => ({ dropCache: draw.server() }),
});
