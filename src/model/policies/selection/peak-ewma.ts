import type { Address } from "../../actor/actor.js";
import { option } from "../options.js";
import { perServer } from "../per-server.js";
import { definePolicy, ewma } from "../policy.js";
import { betterOfTwo } from "../two-choices.js";

/** Above any measured cost, yet small enough that a double can still add 1 to it. */
const UNMEASURED_COST_MS = 1e15;

export const peakEwmaPolicy = definePolicy({
  about: "Finagle's peak EWMA: two choices, on a latency estimate that jumps up and decays down.",
  options: {
    decay: option.duration(10_000, "The time in which an estimate loses all but 1/e of its weight."),
  },
  create({ decay: decayMs }, client) {
    const stats = perServer(client.serverCount, { estimateMs: 0, sampledAtMs: 0 });

    function observe(server: Address, sampleMs: number): number {
      const state = stats.of(server);
      const kept = Math.exp((state.sampledAtMs - client.now()) / decayMs);
      state.estimateMs = sampleMs > state.estimateMs ? sampleMs : ewma(state.estimateMs, sampleMs, 1 - kept);
      state.sampledAtMs = client.now();
      return state.estimateMs;
    }

    function costMs(server: Address): number {
      // Each lookup counts as a sample of 0, so an avoided server's estimate decays until it is tried again.
      const estimateMs = observe(server, 0);
      const outstanding = client.outstanding(server);
      if (estimateMs === 0 && outstanding > 0) return UNMEASURED_COST_MS + outstanding;
      return estimateMs * (outstanding + 1);
    }

    return {
      pick: ({ replicas }) => betterOfTwo(replicas, client.random, costMs),
      onReply: ({ server, responseMs }) => void observe(server, responseMs),
      onFailure(server, elapsedMs, cause) {
        // A rejection is quick, so its time would look like a good latency.
        if (cause === "timedOut") observe(server, elapsedMs);
      },
    };
  },
});
