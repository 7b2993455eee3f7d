// A cluster under a policy with a server side. A client avoids server-1 only after both of its channels have worked:
// the policy's own messages, there and back, and the feedback field on a reply.
import { createProgram as createCluster } from "../../dist/cluster/program.js";

const ranking = {
  create(_options, client) {
    const heard = { message: false, feedback: false };
    client.every(10, () => client.send(0, Uint8Array.of(41)));
    return {
      score: (server) => (server === 0 && heard.message && heard.feedback ? 1 : 0),
      onMessage: (from, bytes) => {
        heard.message = from === 0 && bytes[0] === 42;
      },
      onReply: ({ server, policyFeedback }) => {
        heard.feedback = policyFeedback[0] === server;
      },
    };
  },
  createServerSide: (_options, server) => ({
    feedback: () => Uint8Array.of(server.self, server.waiting(), server.running()),
    onMessage: (from, bytes) => server.send(from, Uint8Array.of(bytes[0] + 1)),
  }),
};

export function createProgram(settings) {
  return createCluster(settings, { ranking, rateControl: null, options: { ties: "random" } });
}
