import { definePolicy } from "../policy.js";

export const lorPolicy = definePolicy({
  about: "Least outstanding requests: the replica with the fewest unanswered requests from this client.",
  create: (_options, client) => ({ score: (server) => client.outstanding(server) }),
});
