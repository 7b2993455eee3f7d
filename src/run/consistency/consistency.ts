import type { Consistency, HistoryOperation } from "../../metrics/result-schema.js";
import type { Key } from "../../model/workload/operation.js";
import type { Checker } from "./checker.js";
import type { Operation } from "./register.js";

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

const WHY = {
  stale: "A read returned a value that another write had certainly replaced before the read began.",
  unknown: "A read returned a value that was replaced long before, or that nobody had begun to write.",
};

/** `isComplete` is false if steps may be missing from the history's end. A violation before then still stands. */
export function consistencyOf(
  checker: Checker,
  nameOf: (client: number) => string,
  { isComplete, wasReadBack }: { readonly isComplete: boolean; readonly wasReadBack: boolean },
): Consistency {
  const { violation, operations, violatedKeys } = checker;
  const rounded = (atMs: number): number => Number(atMs.toFixed(3));
  const show = (key: Key, { client, isWrite, value, startMs, endMs }: Operation): HistoryOperation => ({
    key,
    client: nameOf(client),
    operation: isWrite ? "write" : "read",
    value,
    startMs: rounded(startMs),
    endMs: Number.isFinite(endMs) ? rounded(endMs) : null,
  });
  const passed = isComplete ? "linearizable" : "unchecked";
  return {
    verdict: violation === undefined ? passed : "violated",
    lostWrites: wasReadBack ? checker.lostWrites : null,
    operations,
    keys: checker.keyCount,
    violatedKeys,
    witness:
      violation === undefined
        ? null
        : { why: WHY[violation.cause], operations: violation.operations.map((one) => show(violation.key, one)) },
    lost: checker.lost.map(({ key, write }) => show(key, write)),
  };
}
