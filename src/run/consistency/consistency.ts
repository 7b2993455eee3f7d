import type { Consistency } from "../../metrics/result-schema.js";

export const UNCHECKED: Consistency = {
  verdict: "unchecked",
  lostWrites: null,
  operations: 0,
  keys: 0,
  violatedKeys: 0,
  witness: null,
  lost: [],
};

export function isInconsistent(consistency: Pick<Consistency, "verdict" | "lostWrites"> | undefined): boolean {
  return consistency?.verdict === "violated" || (consistency?.lostWrites ?? 0) > 0;
}
