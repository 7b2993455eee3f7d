import type { Address } from "../../actor/actor.js";
import { definePolicy } from "../policy.js";

export const primaryPolicy = definePolicy({
  about: "The first replica on offer, however it fares.",
  create: () => ({ pick: ({ replicas }) => replicas[0] as Address }),
});
