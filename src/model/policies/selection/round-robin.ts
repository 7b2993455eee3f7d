import { definePolicy } from "../policy.js";

export const roundRobinPolicy = definePolicy({
  about: "Each replica of a group in turn.",
  create(_options, client) {
    const lastChosen = new Map<number, number>();
    return {
      score(server, { group, replicas }) {
        // Clients start at different replicas, so that they do not move in step.
        const last = lastChosen.get(group) ?? (replicas[client.self % replicas.length] as number);
        return (server - last - 1 + client.serverCount) % client.serverCount;
      },
      onChosen: (server, { group }) => void lastChosen.set(group, server),
    };
  },
});
