import { defineRanking } from "../policy.js";

export const randomRanking = defineRanking({
  about: "Any replica, with equal odds.",
  options: {},
  create: (_options, client) => ({ score: () => client.random.fraction() }),
});
