import { definePolicy, option } from "tailrace";

// Reads go to the replica with the shortest reported queue. A read that takes too long is sent to one more replica.
export default definePolicy({
  options: { patience: option.duration(20, "How long a read waits before a copy is sent.") },
  create({ patience }, client) {
    const waiting = new Map<number, number>();
    return {
      score: (server) => (waiting.get(server) ?? 0) + client.outstanding(server),
      onReply(reply) {
        waiting.set(reply.server, reply.waiting);
      },
      onRead(read, first) {
        const second = read.replicas.find((server) => server !== first);
        if (second !== undefined) client.after(patience, () => read.sendTo(second));
      },
      onAnswer: (read) => read.cancel(),
    };
  },
});
