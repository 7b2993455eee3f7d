import { option } from "../options.js";
import { definePolicy } from "../policy.js";

/** Tied requests, from Dean and Barroso's "The Tail at Scale". */
export const tiedPolicy = definePolicy({
  about: "Tied requests: a read queues at two replicas, and the first to start it cancels the other copy.",
  options: {
    delay: option.duration(
      1,
      "The wait before the second copy. Under twice the network's delay, idle servers both serve it.",
    ),
  },
  create: ({ delay: delayMs }, client) => ({
    score: (server) => client.outstanding(server),
    onRead(read, first): void {
      const others = read.replicas.filter((server) => server !== first);
      const fewest = Math.min(...others.map((server) => client.outstanding(server)));
      const best = others.filter((server) => client.outstanding(server) === fewest);
      const second = best[client.random.below(best.length)];
      if (second === undefined) return;
      read.note = [first, second];
      client.after(delayMs, () => read.sendTo(second));
    },
    // A cancel between the servers may have been lost.
    onAnswer: (read) => read.cancel(),
  }),
  createServerSide: (_options, server) => ({
    onStart(read): void {
      for (const other of read.note) if (other !== server.self) read.cancelAt(other);
    },
  }),
});
