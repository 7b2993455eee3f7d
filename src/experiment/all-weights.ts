import { WEIGHTS } from "../model/actor/weight.js";
import type { OfflineRequest } from "../offline/instance.js";
import { type PreemptiveBound, preemptiveBound } from "../offline/preemptive/bound.js";
import { digestOf } from "./grid.js";

const TIME_LIMIT_MS = 30_000;
const CACHED_MAX = 100;

/** Bounds are cached because, on one seed, every policy in a comparison gets the same requests. */
const cache = new Map<string, PreemptiveBound[]>();

/** Returns a bound for each of `WEIGHTS`, in that order. It blocks the calling thread. */
export function solveAllWeights(requests: readonly OfflineRequest[], onProgress = (): void => {}): PreemptiveBound[] {
  const key = digestOf(requests);
  const bounds =
    cache.get(key) ??
    WEIGHTS.map((weight) => preemptiveBound(requests, weight, { timeLimitMs: TIME_LIMIT_MS, onProgress }));
  if (cache.size === CACHED_MAX) cache.clear();
  cache.set(key, bounds);
  return bounds;
}
