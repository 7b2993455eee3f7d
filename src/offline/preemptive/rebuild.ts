import { InputError, quote } from "../../base/problems.js";
import { type OfflineRequest, type WeightedRequest, type Weighting, withWeights } from "../instance.js";
import { objectiveWithoutWaiting, type Piece, type Schedule, scheduleOf } from "../schedule.js";
import { Allocation, NONE } from "./allocation.js";
import { RISE_MIN } from "./bound.js";
import { minObjectiveFor } from "./capacity.js";
import { blocksAt } from "./epochs.js";
import { solveMaxFlow } from "./max-flow.js";
import { type Share, sequenceShares } from "./open-shop.js";

/** Lower than the bound's limit, because each request becomes many pieces and each piece is an object in memory. */
export const SCHEDULE_REQUESTS_MAX = 10_000;
/** A piece below this fraction of its request is a rounding error. */
const ROUNDING_SHARE = 1e-13;

const never = (): boolean => false;

/** A preemptive schedule that meets the objective, in order of start. Give it an exact bound, or any larger value. */
export function preemptiveSchedule(
  requests: readonly OfflineRequest[],
  weighting: Weighting,
  objective: number,
): Schedule {
  const weighted = withWeights(requests, weighting, SCHEDULE_REQUESTS_MAX);
  const unreachable = (): InputError =>
    new InputError([{ where: "objective", message: `no schedule reaches ${quote(objective)}. Give the exact bound.` }]);
  const tolerated = objective * (1 + RISE_MIN);
  if (!Number.isFinite(objective) || tolerated < objectiveWithoutWaiting(weighted)) throw unreachable();
  const pieces = blocksAt(weighted, objective).flatMap((block) => {
    const allocation = new Allocation(block, objective);
    const cut = solveMaxFlow(allocation, never) as WeightedRequest[];
    if (blocksAt(cut, objective).some((part) => minObjectiveFor(part, objective, never) > tolerated))
      throw unreachable();
    return piecesOf(allocation);
  });
  const isWork = ({ request, startMs, endMs }: Piece): boolean =>
    endMs - startMs > ROUNDING_SHARE * (weighted[request] as WeightedRequest).processingMs;
  return scheduleOf(weighted, pieces.filter(isWork));
}

function piecesOf(allocation: Allocation): Piece[] {
  const { boundariesMs } = allocation.intervals;
  const merged: Piece[] = [];
  const latestOn = new Map<number, { request: number; endMs: number }>();
  for (let interval = 0; interval < allocation.intervalCount; interval++) {
    const [startMs, endMs] = [boundariesMs[interval] as number, boundariesMs[interval + 1] as number];
    for (const piece of sequenceShares(sharesIn(allocation, interval), startMs, endMs)) {
      if (piece.endMs === piece.startMs) continue;
      const latest = latestOn.get(piece.server);
      if (latest?.request === piece.request && latest.endMs === piece.startMs) latest.endMs = piece.endMs;
      else {
        latestOn.set(piece.server, piece);
        merged.push(piece);
      }
    }
  }
  return merged;
}

function sharesIn(allocation: Allocation, interval: number): Share[] {
  const { firstShare, nextShare, shareMs, requestOf, requests, intervalCount } = allocation;
  const lengthMs = allocation.intervals.lengthsMs[interval] as number;
  const shares: Share[] = [];
  for (const [place, server] of allocation.servers.entries()) {
    let share = firstShare[place * intervalCount + interval] as number;
    for (; share !== NONE; share = nextShare[share] as number) {
      const { index } = requests[requestOf[share] as number] as WeightedRequest;
      const fraction = (shareMs[share] as number) / lengthMs;
      if (fraction > 0) shares.push({ request: index, server, fraction });
    }
  }
  return shares;
}
