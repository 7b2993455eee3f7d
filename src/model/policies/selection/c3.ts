import type { Address } from "../../actor/actor.js";
import { option, type ValuesOf } from "../options.js";
import { perServer } from "../per-server.js";
import { type ClientContext, definePolicy, ewma, type Ranking, type Scorer } from "../policy.js";

export const c3Options = {
  weight: option.number(0.9, { above: 0, max: 1 }, "Share of a new sample in the client's averages."),
  unknownScore: option.number(0, {}, "Score of a server never heard from."),
};

/** C3's ranking (Suresh and others, NSDI 2015): Ψ = R − T + q̂³·T, where q̂ = 1 + Q + clients × outstanding. */
export function createC3Ranking(
  { weight, unknownScore }: ValuesOf<typeof c3Options>,
  client: ClientContext,
): Ranking & Scorer {
  const stats = perServer(client.serverCount, { replies: 0, responseMs: 0, serviceMs: 0, waiting: 0 });
  const estimateQueue = (server: Address): number =>
    1 + stats.of(server).waiting + client.clientCount * client.outstanding(server);
  return {
    estimateQueue,
    score(server): number {
      const { replies, responseMs, serviceMs } = stats.of(server);
      if (replies === 0) return unknownScore;
      const queue = estimateQueue(server);
      return responseMs - serviceMs + queue * queue * queue * serviceMs;
    },
    onReply(reply): void {
      const averages = stats.of(reply.server);
      const share = averages.replies++ === 0 ? 1 : weight;
      averages.responseMs = ewma(averages.responseMs, reply.responseMs, share);
      averages.serviceMs = ewma(averages.serviceMs, reply.serviceMs, share);
      averages.waiting = ewma(averages.waiting, reply.waiting, share);
    },
  };
}

export const c3Policy = definePolicy({
  about: "C3: averaged feedback, with a cubic penalty on long queues.",
  options: c3Options,
  rateControl: "c3",
  create: createC3Ranking,
});
