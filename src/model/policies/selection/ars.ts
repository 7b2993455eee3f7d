import type { Address } from "../../actor/actor.js";
import { option } from "../options.js";
import { perServer } from "../per-server.js";
import { definePolicy, ewma } from "../policy.js";

export const arsPolicy = definePolicy({
  about: "Elasticsearch's adaptive replica selection: C3's score, with unchosen replicas moved toward the chosen one.",
  options: {
    weight: option.number(0.3, { above: 0, max: 1 }, "Share of a new sample in the client's averages."),
  },
  create({ weight }, client) {
    const stats = perServer(client.serverCount, { samples: 0, responseMs: 0, serviceMs: 0, waiting: 0 });
    // Replaces C3's number of clients, because any Elasticsearch node may coordinate a search.
    let serversKnown = 0;

    function observe(server: Address, responseMs: number, serviceMs: number, waiting: number): void {
      const averages = stats.of(server);
      const isFirst = averages.samples++ === 0;
      if (isFirst) serversKnown++;
      const share = isFirst ? 1 : weight;
      averages.responseMs = ewma(averages.responseMs, responseMs, share);
      averages.serviceMs = ewma(averages.serviceMs, serviceMs, share);
      averages.waiting = ewma(averages.waiting, waiting, share);
    }

    const estimateQueue = (server: Address): number =>
      1 + Math.floor(stats.of(server).waiting) + serversKnown * client.outstanding(server);

    return {
      estimateQueue,
      score(server) {
        const { samples, responseMs, serviceMs } = stats.of(server);
        if (samples === 0) return Number.NEGATIVE_INFINITY;
        const queue = estimateQueue(server);
        return responseMs - serviceMs + queue * queue * queue * serviceMs;
      },
      // A replica that is not chosen sends no replies, so its averages are moved toward the chosen one's.
      onChosen(chosen, { replicas }) {
        const winner = stats.of(chosen);
        if (winner.samples === 0) return;
        for (const server of replicas) {
          const loser = stats.of(server);
          if (server === chosen || loser.samples === 0) continue;
          observe(
            server,
            (winner.responseMs + loser.responseMs) / 2,
            (winner.serviceMs + loser.serviceMs) / 2,
            Math.floor((Math.floor(winner.waiting) + Math.floor(loser.waiting)) / 2),
          );
        }
      },
      onReply: ({ server, responseMs, serviceMs, waiting }) => observe(server, responseMs, serviceMs, waiting),
      onLateReply: ({ server, responseMs, serviceMs, waiting }) => observe(server, responseMs, serviceMs, waiting),
    };
  },
});
