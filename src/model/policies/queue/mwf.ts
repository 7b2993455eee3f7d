import { KineticTournament } from "../../actor/kinetic-tournament.js";
import { weightOf, weightOption } from "../weighting.js";
import { defineQueue, type WaitingRequest } from "./discipline.js";

/** MaxWeightedFlow, section 6.2 of "Taming Tail Latency in Key-Value Stores: a Scheduling Perspective". */
export const mwfQueue = defineQueue({
  about: "The request with the largest w·(now + p − release).",
  options: { weight: weightOption },
  create({ weight }, server) {
    const waiting = new KineticTournament<WaitingRequest>();
    return {
      push: (request) =>
        waiting.add(request, weightOf(weight, request.expectedMs), request.releasedAtMs - request.expectedMs),
      shift: () => waiting.removeMaxAt(server.now()),
    };
  },
});
