import type { Address } from "../../actor/actor.js";
import { definePolicy } from "../policy.js";

export const primaryPolicy = definePolicy({
  about: "Always the first of the replicas, whatever its load.",
  create: () => ({ pick: ({ replicas }) => replicas[0] as Address }),
});
