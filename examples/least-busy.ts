import { definePolicy, option } from "tailrace";

export default definePolicy({
  options: { fade: option.duration(50, "How soon a server's news loses its weight.") },
  feedback: { busy: "number" },
  createServerSide: (_options, server) => ({ feedback: () => ({ busy: server.running() + server.waiting() }) }),
  create({ fade }, client) {
    const news = new Map<number, { busy: number; atMs: number }>();
    return {
      onReply({ server, feedback }) {
        news.set(server, { busy: feedback.busy, atMs: client.now() });
      },
      score(server) {
        const { busy, atMs } = news.get(server) ?? { busy: 0, atMs: 0 };
        return busy * Math.exp((atMs - client.now()) / fade) + client.clientCount * client.outstanding(server);
      },
    };
  },
});
