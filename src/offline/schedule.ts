import {
  type OfflineRequest,
  SERVER_NUMBER_MAX,
  type WeightedRequest,
  type Weighting,
  withWeights,
} from "./instance.js";

/** An uninterrupted period of work on one request. */
export interface Piece {
  /** An index into the list, from 0. */
  readonly request: number;
  readonly server: number;
  readonly startMs: number;
  readonly endMs: number;
}

export interface Schedule {
  readonly pieces: readonly Piece[];
  /** The largest weighted flow. */
  readonly objective: number;
}

/** The largest weighted flow. It means something only for pieces that `verifySchedule` accepts. */
export function objectiveOf(
  requests: readonly OfflineRequest[],
  weighting: Weighting,
  pieces: readonly Piece[],
): number {
  return scheduleOf(withWeights(requests, weighting), pieces).objective;
}

export function scheduleOf(requests: readonly WeightedRequest[], pieces: readonly Piece[]): Schedule {
  let objective = 0;
  for (const piece of pieces) {
    const request = requests[piece.request];
    if (request === undefined)
      throw new RangeError(`A piece names request ${piece.request}, which is not in the list.`);
    objective = Math.max(objective, request.weight * (piece.endMs - request.releaseMs));
  }
  return { pieces, objective };
}

/** The objective if no request ever waited, which no schedule can beat. */
export function objectiveWithoutWaiting(requests: readonly WeightedRequest[]): number {
  return requests.reduce((largest, { weight, processingMs }) => Math.max(largest, weight * processingMs), 0);
}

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
