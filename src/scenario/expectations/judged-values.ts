import type { Recovery } from "../../metrics/result-schema.js";
import { isLatency, nodesAt, valuesAt } from "./result-fields.js";

const TIME_TO_RETURN = /^(recoveries\.[^.]+)\.(unavailableMs|recoveryMs|throughputRecoveryMs|warmMs)$/;
const LONGEST_OUTAGE = "gateway.longestOutageMs";
const WITHIN_SPAN = /^((?:phases|windows|groups)\.[^.]+\.)?(?:strict\.)?(.*)$/;

type TimeToReturn = "unavailableMs" | "recoveryMs" | "throughputRecoveryMs" | "warmMs";

/** A time to come back is also null if there was no baseline to come back to. */
export function neverCameBack(recovery: Recovery | undefined, field: TimeToReturn): boolean {
  if (field === "unavailableMs") return recovery?.outages?.some(({ hasEnded }) => !hasEnded) ?? false;
  const baseline = field === "warmMs" ? recovery?.baselineMissRate : recovery?.baselineThroughput;
  return recovery?.[field] === null && typeof baseline === "number";
}

/**
 * The values at a path as rankings and expectations judge them. Infinity stands for a latency that failed requests
 * decide, and for a recovery that never came. Null stands for a figure that could not be measured.
 */
export function judgedValuesAt(root: unknown, path: string): Array<number | null> {
  const values = valuesAt(root, path);
  const [, row, field] = TIME_TO_RETURN.exec(path) ?? [];
  if (row !== undefined) {
    const recoveries = nodesAt(root, row.split(".")) as Recovery[];
    return values.map((value, index) =>
      neverCameBack(recoveries[index], field as TimeToReturn) ? Number.POSITIVE_INFINITY : value,
    );
  }
  if (path === LONGEST_OUTAGE && nodesAt(root, ["gateway", "outages", "*", "hasEnded"]).includes(false))
    return [Number.POSITIVE_INFINITY];
  if (!isLatency(path)) return values;
  const strict = nodesAt(root, path.replace(WITHIN_SPAN, "$1strict.$2").split("."));
  return values.map((value, index) =>
    strict[index] === null ? Number.POSITIVE_INFINITY : ((strict[index] as number | undefined) ?? value),
  );
}

/** Why the figure at a path has the worst value that there can be. */
export function describeWorst(path: string): string {
  return TIME_TO_RETURN.test(path) || path === LONGEST_OUTAGE ? "never came back" : "too many requests did not succeed";
}
