import {
  isMultipleOf,
  type OfflineRequest,
  validateRows,
  type WeightedRequest,
  type Weighting,
  withWeights,
} from "./instance.js";
import { placeInOrder, type Schedule, scheduleOf } from "./schedule.js";

/** Each step looks at every waiting request, so a burst takes quadratic time. */
const SINGLE_UNIT_REQUESTS_MAX = 10_000;

/**
 * Heaviest first, each on the server that is free first. Optimal on one server or with equal processing times, and
 * otherwise within 2 − 1/m of the optimum on m servers.
 */
export function singleSimple(requests: readonly OfflineRequest[], weighting: Weighting): Schedule {
  const weighted = withWeights(requests, weighting);
  const first = weighted[0] as WeightedRequest;
  const allServers = new Set(first.servers);
  validateRows(weighted, ({ releaseMs, servers }) => {
    if (releaseMs !== first.releaseMs) {
      const message = `${releaseMs} is not row 1's ${first.releaseMs}. Single-Simple needs all requests released together.`;
      return { field: "release_ms", message };
    }
    if (servers.length === allServers.size && servers.every((server) => allServers.has(server))) return undefined;
    return { field: "servers", message: "these are not row 1's. Single-Simple needs the same servers in every row." };
  });
  return scheduleOf(weighted, placeInOrder(weighted.toSorted((left, right) => right.weight - left.weight)));
}

/**
 * At each step, serves the waiting request whose weighted flow would be largest if it were served now. The unit of time
 * is the processing time that all share. Optimal with equal weights or one release time, and arbitrarily bad otherwise.
 */
export function singleUnit(requests: readonly OfflineRequest[], weighting: Weighting): Schedule {
  const weighted = withWeights(requests, weighting, SINGLE_UNIT_REQUESTS_MAX);
  checkUnitInstance(weighted);
  const unitMs = (weighted[0] as WeightedRequest).processingMs;
  const unreleased = weighted
    .map((request) => ({ request, releaseStep: Math.round(request.releaseMs / unitMs) }))
    .sort((left, right) => left.releaseStep - right.releaseStep)
    .reverse();
  const waiting: typeof unreleased = [];
  const order: WeightedRequest[] = [];
  for (let step = 0; order.length < weighted.length; step++) {
    if (waiting.length === 0) step = Math.max(step, unreleased.at(-1)?.releaseStep ?? step);
    while ((unreleased.at(-1)?.releaseStep ?? Number.POSITIVE_INFINITY) <= step) waiting.push(...unreleased.splice(-1));
    let chosen = 0;
    let largestFlow = 0;
    waiting.forEach(({ request, releaseStep }, position) => {
      const weightedFlow = request.weight * (step + 1 - releaseStep);
      if (weightedFlow > largestFlow) [chosen, largestFlow] = [position, weightedFlow];
    });
    order.push(...waiting.splice(chosen, 1).map(({ request }) => request));
  }
  return scheduleOf(weighted, placeInOrder(order));
}

function checkUnitInstance(requests: readonly WeightedRequest[]): void {
  const { processingMs: unitMs, servers: firstServers } = requests[0] as WeightedRequest;
  validateRows(requests, ({ releaseMs, processingMs, servers }) => {
    if (servers.length > 1 || servers[0] !== firstServers[0]) {
      return { field: "servers", message: "Single-Unit needs one server, the same in every row." };
    }
    if (processingMs !== unitMs) {
      const message = `${processingMs} is not row 1's ${unitMs}. Single-Unit needs equal processing times.`;
      return { field: "processing_ms", message };
    }
    if (isMultipleOf(unitMs, releaseMs)) return undefined;
    const message = `${releaseMs} falls inside a step. Single-Unit needs multiples of the processing time, ${unitMs}.`;
    return { field: "release_ms", message };
  });
}
