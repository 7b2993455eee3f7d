import { option } from "../options.js";
import { perServer } from "../per-server.js";
import { definePolicy, ewma } from "../policy.js";

/** EFT from messages alone. A client knows neither sizes nor what other clients have sent since its last reply. */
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
    const views = perServer(client.serverCount, { backlogMs: 0, heardAtMs: 0, waitingSinceMs: 0 });
    const usual = { replies: 0, backlogMs: 0, serviceMs: 0 };
    return {
      score(server) {
        const { backlogMs, heardAtMs, waitingSinceMs } = views.of(server);
        const outstanding = client.outstanding(server);
        // Other clients refill a queue as it drains, so old news tends to the usual backlog and not to none.
        const expectedMs = ewma(usual.backlogMs, backlogMs, Math.exp((heardAtMs - client.now()) / fadeMs));
        if (outstanding === 0) return expectedMs;
        // With heavy-tailed sizes, the longer a reply has taken the longer it will.
        const overdueMs = client.now() - waitingSinceMs;
        return Math.max(expectedMs, overdueMs) + (ownWeight * outstanding * usual.serviceMs) / client.slots;
      },
      onChosen(server) {
        if (client.outstanding(server) === 0) views.of(server).waitingSinceMs = client.now();
      },
      onReply({ server, serviceMs, feedback }) {
        const share = Math.max(weight, 1 / ++usual.replies);
        usual.backlogMs = ewma(usual.backlogMs, feedback.backlogMs, share);
        usual.serviceMs = ewma(usual.serviceMs, serviceMs, share);
        const view = views.of(server);
        view.backlogMs = feedback.backlogMs;
        view.heardAtMs = client.now();
        view.waitingSinceMs = client.now();
      },
    };
  },
});
