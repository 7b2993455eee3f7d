import { WEIGHT_OF, type Weight } from "../actor/weight.js";
import { option } from "./options.js";

/** So that a request with no work cannot have an infinite weight. */
const WORK_MS_MIN = 1e-6;

export const weightOption = option.choice(["stretch", "flow", "weak-stretch"], "A request's weight: 1/p, 1 or 1/√p.");

export function weightOf(weight: Weight, workMs: number): number {
  return WEIGHT_OF[weight](Math.max(workMs, WORK_MS_MIN));
}
