import { definePolicy, option } from "tailrace";

export default definePolicy({
  options: { delay: option.duration(1, "The wait before the second copy.") },
  create: ({ delay }, client) => ({
    score: (server) => client.outstanding(server),
    onRead(read, first) {
      const others = read.replicas.filter((server) => server !== first);
      const second = others[client.random.below(others.length)];
      if (second === undefined) return;
      read.note = [first, second];
      client.after(delay, () => read.sendTo(second));
    },
  }),
  createServerSide: (_options, server) => ({
    onStart(read) {
      for (const other of read.note) if (other !== server.self) read.cancelAt(other);
    },
  }),
});
