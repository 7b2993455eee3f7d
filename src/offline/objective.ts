import {
  type OfflineRequest,
  type Piece,
  type Schedule,
  type WeightedRequest,
  type Weighting,
  withWeights,
} from "./instance.js";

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
