import type { Address } from "../../actor/actor.js";
import { option } from "../options.js";
import { perServer } from "../per-server.js";
import { definePolicy, ewma } from "../policy.js";
import { c3Options } from "./c3.js";

/** Algorithm 1 of "Tars: Timeliness-aware Adaptive Replica Selection for Key-Value Stores". */
export const tarsPolicy = definePolicy({
  about: "Tars: trusts the last feedback while it is fresh, and probes servers whose feedback is stale.",
  options: {
    freshFor: option.duration(100, "Feedback older than this is stale."),
    probeAfter: option.number(6, { min: 0 }, "A stale server passed over more often than this is probed."),
    clampQueue: option.flag(true, "Count a negative queue estimate as 0."),
    ...c3Options,
  },
  rateControl: "tars",
  create({ freshFor: freshForMs, probeAfter, clampQueue, weight, unknownScore }, client) {
    const views = perServer(client.serverCount, {
      replies: 0,
      heardAtMs: 0,
      networkMs: 0,
      waiting: 0,
      averageWaiting: 0,
      arrivalsPerMs: 0,
      completionsPerMs: 0,
      passedOver: 0,
    });

    function estimateQueue(server: Address): number {
      const view = views.of(server);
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
      estimateQueue,
      score(server) {
        const { replies, networkMs, completionsPerMs } = views.of(server);
        if (replies === 0) return unknownScore;
        const queue = estimateQueue(server);
        return networkMs + (queue * queue * queue) / completionsPerMs;
      },
      onChosen(chosen, { replicas }) {
        for (const server of replicas) if (server !== chosen) views.of(server).passedOver++;
      },
      onReply(reply) {
        const view = views.of(reply.server);
        view.averageWaiting = ewma(view.averageWaiting, reply.waiting, view.replies++ === 0 ? 1 : weight);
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
