import { definePolicy } from "../policy.js";

export const randomPolicy = definePolicy({
  about: "Any replica, with equal probability.",
  create: (_options, client) => ({ score: () => client.random.fraction() }),
});
