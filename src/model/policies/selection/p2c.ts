import type { Address } from "../../actor/actor.js";
import { option } from "../options.js";
import { definePolicy } from "../policy.js";
import { betterOfTwo } from "../two-choices.js";

export const p2cPolicy = definePolicy({
  about: "Power of two choices: of two random replicas, the one with fewer outstanding requests.",
  options: {
    withReplacement: option.flag(false, "Lets both draws be the same replica, as Envoy does."),
  },
  create({ withReplacement }, client) {
    const outstanding = (server: Address): number => client.outstanding(server);
    return { pick: ({ replicas }) => betterOfTwo(replicas, client.random, outstanding, withReplacement) };
  },
});
