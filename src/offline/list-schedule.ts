import {
  type OfflineRequest,
  type Piece,
  type Schedule,
  SERVER_NUMBER_MAX,
  type WeightedRequest,
  type Weighting,
  withWeights,
} from "./instance.js";
import { scheduleOf } from "./objective.js";

/** EFT with FIFO queues and no preemption. Its objective is an upper bound on the optimum. */
export function earliestFinishSchedule(requests: readonly OfflineRequest[], weighting: Weighting): Schedule {
  return scheduleByRelease(withWeights(requests, weighting));
}

export function scheduleByRelease(requests: readonly WeightedRequest[]): Schedule {
  return scheduleOf(requests, placeInOrder(requests.toSorted((left, right) => left.releaseMs - right.releaseMs)));
}

/** Queues each request in turn on the replica that can start it first, breaking ties by the lowest number. */
export function placeInOrder(requests: readonly WeightedRequest[]): Piece[] {
  const freeAtMs = new Float64Array(SERVER_NUMBER_MAX + 1);
  return requests.map(({ index, releaseMs, processingMs, servers }) => {
    const startOn = (server: number): number => Math.max(releaseMs, freeAtMs[server] as number);
    const server = servers.reduce((best, other) =>
      (startOn(other) - startOn(best) || other - best) < 0 ? other : best,
    );
    const startMs = startOn(server);
    const endMs = startMs + processingMs;
    freeAtMs[server] = endMs;
    return { request: index, server, startMs, endMs };
  });
}
