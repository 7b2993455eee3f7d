import { option } from "../options.js";
import { perServer } from "../per-server.js";
import { definePolicy, ewma } from "../policy.js";

/** EFT without the board. A client knows neither sizes nor what other clients have sent since its last reply. */
export const eftFeedbackPolicy = definePolicy({
  about: "As eft, from the backlog that replies carry and the client's own sends. Uses no board.",
  options: {
    fade: option.duration(150, "How soon a reported backlog fades to the usual one."),
    ownWeight: option.number(5, { min: 0 }, "Mean service times added for each outstanding request."),
    weight: option.number(0.01, { above: 0, max: 1 }, "Share of a new sample in the usual backlog and service time."),
  },
  feedback: { backlogMs: "number" },
  createServerSide: (_options, server) => ({ feedback: () => ({ backlogMs: server.backlogMs() }) }),
  create({ fade: fadeMs, ownWeight, weight }, client) {
    const stats = perServer(client.serverCount, { backlogMs: 0, heardAtMs: 0, waitingSinceMs: 0 });
    const mean = { replies: 0, backlogMs: 0, serviceMs: 0 };
    return {
      score(server) {
        const { backlogMs, heardAtMs, waitingSinceMs } = stats.of(server);
        const outstanding = client.outstanding(server);
        // Other clients refill a queue as it drains, so an old report decays to the mean backlog and not to 0.
        const expectedMs = ewma(mean.backlogMs, backlogMs, Math.exp((heardAtMs - client.now()) / fadeMs));
        if (outstanding === 0) return expectedMs;
        // With heavy-tailed sizes, a reply that has taken long is likely to take longer still.
        const overdueMs = client.now() - waitingSinceMs;
        return Math.max(expectedMs, overdueMs) + (ownWeight * outstanding * mean.serviceMs) / client.slotsOf(server);
      },
      onChosen(server) {
        if (client.outstanding(server) === 0) stats.of(server).waitingSinceMs = client.now();
      },
      onReply({ server, serviceMs, feedback }) {
        const share = Math.max(weight, 1 / ++mean.replies);
        mean.backlogMs = ewma(mean.backlogMs, feedback.backlogMs, share);
        mean.serviceMs = ewma(mean.serviceMs, serviceMs, share);
        const state = stats.of(server);
        state.backlogMs = feedback.backlogMs;
        state.heardAtMs = client.now();
        state.waitingSinceMs = client.now();
      },
    };
  },
});
