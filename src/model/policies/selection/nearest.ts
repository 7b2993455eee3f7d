import { decodePing, encodePing } from "../../../wire/generated/codec.js";
import type { Address } from "../../actor/actor.js";
import { option } from "../options.js";
import { perServer } from "../per-server.js";
import { definePolicy, ewma } from "../policy.js";
import { betterOfTwo } from "../two-choices.js";

/** The round trip of an unmeasured server, which is therefore chosen only if no replica is measured. */
const UNKNOWN = Number.POSITIVE_INFINITY;
const NO_PING = -1;

export const nearestPolicy = definePolicy({
  about: "MongoDB's nearest: two choices among the replicas whose pings are nearly the quickest.",
  options: {
    window: option.duration(15, "How much slower than the quickest a replica's average ping may be."),
    weight: option.number(0.2, { above: 0, max: 1 }, "Share of a new ping in the average."),
    pingEvery: option.duration(10_000, "From a ping's answer to the next ping."),
    pingTimeout: option.duration(10_000, "A server that leaves a ping unanswered this long is left out."),
  },
  createServerSide: (_options, server) => ({ onMessage: (from, ping) => server.send(from, ping) }),
  create({ window: windowMs, weight, pingEvery: pingEveryMs, pingTimeout: pingTimeoutMs }, client) {
    const stats = perServer(client.serverCount, { roundTripMs: UNKNOWN, openPingAtMs: NO_PING, pingDueAtMs: 0 });
    const outstanding = (server: Address): number => client.outstanding(server);

    // Reads trigger pings. With a timer, a large cluster would send millions of pings in one instant.
    function pingIfDue(server: Address): void {
      const state = stats.of(server);
      if (client.now() < state.pingDueAtMs) return;
      if (state.openPingAtMs !== NO_PING) state.roundTripMs = UNKNOWN;
      state.openPingAtMs = client.now();
      state.pingDueAtMs = client.now() + pingTimeoutMs;
      client.send(server, encodePing({ sentAtMs: client.now() }));
    }

    return {
      pick({ replicas }) {
        for (const server of replicas) pingIfDue(server);
        const quickestMs = Math.min(...replicas.map((server) => stats.of(server).roundTripMs));
        const near = replicas.filter((server) => stats.of(server).roundTripMs <= quickestMs + windowMs);
        return betterOfTwo(near, client.random, outstanding);
      },
      onMessage(server, bytes) {
        const { sentAtMs } = decodePing(bytes);
        const state = stats.of(server);
        if (sentAtMs !== state.openPingAtMs || client.now() >= state.pingDueAtMs) return;
        const sampleMs = client.now() - sentAtMs;
        state.roundTripMs = state.roundTripMs === UNKNOWN ? sampleMs : ewma(state.roundTripMs, sampleMs, weight);
        state.openPingAtMs = NO_PING;
        state.pingDueAtMs = client.now() + pingEveryMs;
      },
    };
  },
});
