import type { WeightedRequest } from "../instance.js";
import { BusyServers } from "./busy-servers.js";
import { type Epoch, epochsAt, gapMs } from "./epochs.js";

const ROOT_TOLERANCE = 1e-14;

/**
 * The smallest objective, from `least` up, at which the servers have enough capacity for a set of requests. Capacity is
 * the number of servers that the set can keep busy, integrated over time. It is piecewise linear in the objective, so
 * Newton's method with bisection finds the root. The result is a valid lower bound for any set, so a rounding error in
 * the flow that chose the set cannot inflate it.
 */
export function minObjectiveFor(requests: readonly WeightedRequest[], least: number, isTimeUp: () => boolean): number {
  const busy = new BusyServers(requests);
  let low = least;
  let high = Number.POSITIVE_INFINITY;
  let objective = least;
  while (!isTimeUp()) {
    const { shortfallMs, slope } = shortfallAt(requests, objective, busy);
    if (shortfallMs > 0) low = objective;
    else high = objective;
    if (high - low <= ROOT_TOLERANCE * objective) return high;
    const newton = objective + shortfallMs / slope;
    if (Math.abs(newton - objective) <= ROOT_TOLERANCE * objective) return Math.max(least, newton);
    objective = newton > low && newton < high ? newton : (low + high) / 2;
  }
  return low;
}

/** Work minus capacity, and the derivative of capacity by the objective. `busy` is empty before and after. */
function shortfallAt(
  requests: readonly WeightedRequest[],
  objective: number,
  busy: BusyServers,
): { shortfallMs: number; slope: number } {
  const epochs = epochsAt(requests, objective);
  let previous = epochs[0] as Epoch;
  let shortfallMs = 0;
  let slope = 0;
  for (const epoch of epochs) {
    const { processingMs, weight } = requests[epoch.request] as WeightedRequest;
    const busyBefore = busy.count;
    shortfallMs -= busyBefore * gapMs(previous, epoch);
    previous = epoch;
    if (epoch.afterReleaseMs > 0) {
      busy.remove(epoch.request);
      slope += (busyBefore - busy.count) / weight;
    } else {
      busy.add(epoch.request);
      shortfallMs += processingMs;
    }
  }
  return { shortfallMs, slope };
}
