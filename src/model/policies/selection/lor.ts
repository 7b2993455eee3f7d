import { definePolicy } from "../policy.js";

export const lorPolicy = definePolicy({
  about: "Least outstanding requests: the replica that owes this client the fewest replies.",
  create: (_options, client) => ({ score: (server) => client.outstanding(server) }),
});
