import { WEIGHT_OF, type Weight } from "../actor/weight.js";
import { option } from "./options.js";

/** Keeps the weight of a request with no work finite. */
const WORK_MS_MIN = 1e-6;

export const weightOption = option.choice(["stretch", "flow", "weak-stretch"], "A request's weight: 1/p, 1 or 1/√p.");

export function weightOf(weight: Weight, workMs: number): number {
  return WEIGHT_OF[weight](Math.max(workMs, WORK_MS_MIN));
}
