import { defineRanking } from "../policy.js";

export const lorRanking = defineRanking({
  about: "Least outstanding requests: the replica that owes this client the fewest replies.",
  options: {},
  create: (_options, client) => ({ score: (server) => client.outstanding(server) }),
});
