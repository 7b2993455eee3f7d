import type { Address } from "../../actor/actor.js";
import { DecayingReservoir } from "../decaying-reservoir.js";
import { option } from "../options.js";
import { definePolicy } from "../policy.js";
import { sortedBy } from "../sorted-by.js";

export const snitchPolicy = definePolicy({
  about:
    "Cassandra's dynamic snitch: the nearest replica, unless median latencies show it to be much worse than the best.",
  options: {
    updateEvery: option.duration(100, "How often scores are worked out."),
    resetEvery: option.duration(600_000, "How often all samples are forgotten."),
    badness: option.number(1, { min: 0 }, "The order of proximity is kept until it is worse by a factor of 1 + this."),
    samples: option.number(100, { min: 1, max: 10_000 }, "Latencies kept for each server."),
    alpha: option.number(0.75, { min: 0, max: 1000 }, "A sample weighs e^alpha times one from a second earlier."),
  },
  create({ updateEvery: updateEveryMs, resetEvery: resetEveryMs, badness, samples, alpha }, client) {
    const reservoirs = new Map<Address, DecayingReservoir>();
    const scores = new Float64Array(client.serverCount);
    const scoreOf = (server: Address): number => scores[server] as number;
    const proximityOf = (server: Address): number => client.proximityOf(server);
    let resetAtMs = client.now() + resetEveryMs;

    function observe(server: Address, latencyMs: number): void {
      let reservoir = reservoirs.get(server);
      if (reservoir === undefined) {
        reservoir = new DecayingReservoir(samples, alpha, client.random);
        reservoirs.set(server, reservoir);
      }
      reservoir.add(Math.floor(latencyMs), client.now());
    }

    function updateScores(): void {
      let worstMs = 1;
      for (const reservoir of reservoirs.values()) worstMs = Math.max(worstMs, reservoir.median());
      scores.fill(0);
      for (const [server, reservoir] of reservoirs) scores[server] = reservoir.median() / worstMs;
    }

    // One timer drives updates and resets, so that their order is fixed when they coincide.
    client.every(updateEveryMs, () => {
      updateScores();
      if (client.now() < resetAtMs) return;
      reservoirs.clear();
      resetAtMs += resetEveryMs;
    });

    return {
      pick({ replicas }) {
        // Replicas that are equally near stay in ring order.
        const nearestFirst = sortedBy(replicas, proximityOf);
        const bestFirst = sortedBy(nearestFirst, scoreOf);
        const isBad = nearestFirst.some(
          (server, place) => scoreOf(server) > scoreOf(bestFirst[place] as Address) * (1 + badness),
        );
        return (isBad ? bestFirst : nearestFirst)[0] as Address;
      },
      onReply: ({ server, responseMs }) => observe(server, responseMs),
      onFailure(server, elapsedMs, cause) {
        // A rejection is quick, so its time would look like a good latency.
        if (cause === "timedOut") observe(server, elapsedMs);
      },
    };
  },
});
