import { KineticTournament } from "../../actor/kinetic-tournament.js";
import { defineQueue, type WaitingRequest } from "./discipline.js";

export const shortestFirstQueue = defineQueue({
  about: "The request with the least work. Large ones can starve.",
  create() {
    const waiting = new KineticTournament<WaitingRequest>();
    return {
      push: (request) => waiting.add(request, 0, 0, -request.expectedMs),
      shift: () => waiting.removeMaxAt(0),
    };
  },
});
