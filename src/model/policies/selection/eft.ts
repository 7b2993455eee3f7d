import { definePolicy } from "../policy.js";

// Section 6.1 of "Taming Tail Latency in Key-Value Stores: a Scheduling Perspective".

export const eftPolicy = definePolicy({
  about: "Earliest finish time: the replica that will have emptied its queue first. Reads the board.",
  readsBoard: true,
  create: (_options, { board }) => ({ score: (server) => board.finishAtMs(server) }),
});

export const eftShardedPolicy = definePolicy({
  about: "As eft, but large requests go only to every k-th server, k being the replication factor. Reads the board.",
  readsBoard: true,
  create(_options, { board, replicationFactor }) {
    const takesLarge = (server: number): boolean => (server + 1) % replicationFactor === 0;
    return {
      score(server, choice) {
        if (!board.isLarge(choice)) return board.finishAtMs(server);
        const live = choice.replicas.filter((replica) => board.isUp(replica));
        const isAllowed = live.some(takesLarge) ? takesLarge(server) : server === Math.max(...live);
        return isAllowed ? board.finishAtMs(server) : Number.POSITIVE_INFINITY;
      },
    };
  },
});
