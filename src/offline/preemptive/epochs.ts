import type { WeightedRequest } from "../instance.js";

/** A release or a deadline. Its two terms are not added, so that a short gap late in a run keeps its precision. */
export interface Epoch {
  /** An index into the requests that the epochs were made from. */
  readonly request: number;
  readonly releaseMs: number;
  /** Above 0 exactly if this is a deadline. */
  readonly afterReleaseMs: number;
}

/** An objective gives each request the deadline release + objective / weight. Returns both times of each, in order. */
export function epochsAt(requests: readonly WeightedRequest[], objective: number): Epoch[] {
  const releases = requests.map(({ releaseMs }, request) => ({ request, releaseMs, afterReleaseMs: 0 }));
  const deadlines = requests.map(({ releaseMs, weight }, request) => ({
    request,
    releaseMs,
    afterReleaseMs: objective / weight,
  }));
  return releases.concat(deadlines).sort((left, right) => gapMs(right, left));
}

export function gapMs(from: Epoch, to: Epoch): number {
  return to.releaseMs - from.releaseMs + (to.afterReleaseMs - from.afterReleaseMs);
}

/** Time divided at every epoch, so that the requests that may run do not change within an interval. */
export interface Intervals {
  /** One more than there are intervals. */
  readonly boundariesMs: readonly number[];
  readonly lengthsMs: Float64Array;
  /** By request: it may run in the intervals from `firstOf`, inclusive, to `endOf`, exclusive. */
  readonly firstOf: Int32Array;
  readonly endOf: Int32Array;
}

export function intervalsAt(requests: readonly WeightedRequest[], objective: number): Intervals {
  const epochs = epochsAt(requests, objective);
  const firstOf = new Int32Array(requests.length);
  const endOf = new Int32Array(requests.length);
  let boundary = epochs[0] as Epoch;
  const boundariesMs = [boundary.releaseMs];
  const lengthsMs: number[] = [];
  for (const epoch of epochs) {
    const lengthMs = gapMs(boundary, epoch);
    if (lengthMs > 0) {
      lengthsMs.push(lengthMs);
      boundariesMs.push(Math.max(epoch.releaseMs + epoch.afterReleaseMs, boundariesMs.at(-1) as number));
      boundary = epoch;
    }
    (epoch.afterReleaseMs > 0 ? endOf : firstOf)[epoch.request] = lengthsMs.length;
  }
  return { boundariesMs, lengthsMs: Float64Array.from(lengthsMs), firstOf, endOf };
}

/** Splits the requests wherever all earlier deadlines have passed. The blocks are independent at this objective. */
export function blocksAt(requests: readonly WeightedRequest[], objective: number): WeightedRequest[][] {
  const blocks: WeightedRequest[][] = [];
  let openCount = 0;
  for (const { request, afterReleaseMs } of epochsAt(requests, objective)) {
    if (afterReleaseMs > 0) openCount--;
    else {
      if (openCount++ === 0) blocks.push([]);
      blocks.at(-1)?.push(requests[request] as WeightedRequest);
    }
  }
  return blocks;
}
