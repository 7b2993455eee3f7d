import { WEIGHTS } from "../model/actor/weight.js";
import type { OfflineRequest } from "../offline/instance.js";
import { type PreemptiveBound, preemptiveBound } from "../offline/preemptive/bound.js";
import { digestOf } from "./grid.js";

const TIME_LIMIT_MS = 30_000;
const REMEMBERED_MAX = 100;

/** On one seed, every policy in a comparison has the same requests. */
const remembered = new Map<string, PreemptiveBound[]>();

/** In the order of `WEIGHTS`. It blocks its thread. */
export function solveAllWeights(requests: readonly OfflineRequest[], onProgress = (): void => {}): PreemptiveBound[] {
  const key = digestOf(requests);
  const bounds =
    remembered.get(key) ??
    WEIGHTS.map((weight) => preemptiveBound(requests, weight, { timeLimitMs: TIME_LIMIT_MS, onProgress }));
  if (remembered.size === REMEMBERED_MAX) remembered.clear();
  remembered.set(key, bounds);
  return bounds;
}
