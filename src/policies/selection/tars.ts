import type { Address } from "../../actor/actor.js";
import { option } from "../options.js";
import { blend, defineRanking, perServer } from "../policy.js";
import { c3Options } from "./c3.js";

/** Algorithm 1 of "Tars: Timeliness-aware Adaptive Replica Selection for Key-Value Stores". */
export const tarsRanking = defineRanking({
  about: "Tars: trusts the last feedback while it is fresh, and probes servers whose feedback is stale.",
  options: {
    freshFor: option.duration(100, "Feedback older than this is stale."),
    probeAfter: option.number(6, { min: 0 }, "A stale server passed over more often than this is probed."),
    clampQueue: option.flag(true, "Count a negative queue estimate as 0."),
    ...c3Options,
  },
  create({ freshFor: freshForMs, probeAfter, clampQueue, weight, unknownScore }, client) {
    const viewOf = perServer(client.serverCount, () => ({
      heard: false,
      heardAtMs: 0,
      networkMs: 0,
      waiting: 0,
      averageWaiting: 0,
      arrivalsPerMs: 0,
      completionsPerMs: 0,
      passedOver: 0,
    }));

    function estimateQueue(server: Address): number {
      const view = viewOf(server);
      const outstanding = client.outstanding(server);
      if (client.now() - view.heardAtMs <= freshForMs) {
        const growth = (view.arrivalsPerMs - view.completionsPerMs) * view.networkMs;
        const queue = view.waiting + growth + client.clientCount * outstanding;
        return clampQueue ? Math.max(0, queue) : queue;
      }
      if (outstanding === 0 && (view.passedOver === 0 || view.passedOver > probeAfter)) return 0;
      return 1 + view.averageWaiting + client.clientCount * outstanding;
    }

    return {
      score(server) {
        const { heard, networkMs, completionsPerMs } = viewOf(server);
        if (!heard) return unknownScore;
        const queue = estimateQueue(server);
        return networkMs + (queue * queue * queue) / completionsPerMs;
      },
      onChosen(chosen, { replicas }) {
        for (const server of replicas) if (server !== chosen) viewOf(server).passedOver++;
      },
      onReply(reply) {
        const view = viewOf(reply.server);
        view.averageWaiting = blend(view.averageWaiting, reply.waiting, view.heard ? weight : 1);
        view.heard = true;
        view.heardAtMs = client.now();
        view.networkMs = reply.responseMs - reply.sojournMs;
        view.waiting = reply.waiting;
        view.arrivalsPerMs = reply.arrivalsPerMs;
        view.completionsPerMs = reply.completionsPerMs;
        view.passedOver = 0;
      },
    };
  },
});
