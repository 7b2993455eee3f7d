import type { WeightedRequest } from "../instance.js";
import { BusyServers } from "./busy-servers.js";
import { type Epoch, epochsAt, gapMs } from "./epochs.js";

const ROOT_TOLERANCE = 1e-14;

/**
 * Between releases and deadlines, a set of requests can get no more work than the servers it can keep busy give it.
 * That capacity grows with the objective, in straight segments. Returns the objective at which it first covers the
 * set's work, or `least` if that is more. This holds for any set, so a rounding error in a flow cannot inflate it.
 */
export function objectiveToFit(requests: readonly WeightedRequest[], least: number, isTimeUp: () => boolean): number {
  const busy = new BusyServers(requests);
  let tooSmall = least;
  let enough = Number.POSITIVE_INFINITY;
  let objective = least;
  while (!isTimeUp()) {
    const { shortfallMs, slope } = shortfallAt(requests, objective, busy);
    if (shortfallMs > 0) tooSmall = objective;
    else enough = objective;
    if (enough - tooSmall <= ROOT_TOLERANCE * objective) return enough;
    const newton = objective + shortfallMs / slope;
    if (Math.abs(newton - objective) <= ROOT_TOLERANCE * objective) return Math.max(least, newton);
    objective = newton > tooSmall && newton < enough ? newton : (tooSmall + enough) / 2;
  }
  return tooSmall;
}

/** Work less capacity, and the capacity gained for each unit of objective. Leaves `busy` empty, as it found it. */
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
