import { OPERATION_KINDS, type OperationKind } from "../model/actor/metrics.js";
import type { Result } from "../run/result.js";

const SECTIONS: Readonly<Record<OperationKind, string>> = {
  read: "READ",
  update: "UPDATE",
  insert: "INSERT",
  scan: "SCAN",
  readModifyWrite: "READ-MODIFY-WRITE",
  delete: "DELETE",
  multiGet: "MULTI-GET",
};

type Measurement = [section: string, name: string, value: string | number];

/** The summary that YCSB prints, for scripts that read it. A figure that the result lacks has no line. */
export function toYcsbText(result: Result): string {
  const { operations, requests, clients, measuredMs, throughput } = result;
  const kinds = OPERATION_KINDS.filter((kind) => operations[kind].count > 0);
  const isAllOk = requests.ok === requests.issued && clients.notFound === 0;
  // Outcomes are not counted by kind of operation, so they can be given for a kind only if all requests were of it.
  const soleKind = kinds.find((kind) => operations[kind].count === requests.issued);
  const measurements: Measurement[] = [
    ["OVERALL", "RunTime(ms)", Math.round(measuredMs)],
    ["OVERALL", "Throughput(ops/sec)", asJavaDouble(throughput ?? 0)],
    ...(isAllOk || soleKind !== undefined ? [] : returnsOf("OVERALL", result)),
  ];
  for (const kind of kinds) {
    const section = SECTIONS[kind];
    const { count, latencyMs } = operations[kind];
    measurements.push([section, "Operations", count]);
    if (latencyMs.mean !== null) {
      const wholeUs = (valueMs: number | null): number => Math.round(1000 * (valueMs as number));
      measurements.push(
        [section, "AverageLatency(us)", asJavaDouble(1000 * latencyMs.mean)],
        [section, "MaxLatency(us)", wholeUs(latencyMs.max)],
        [section, "50thPercentileLatency(us)", wholeUs(latencyMs.p50)],
        [section, "95thPercentileLatency(us)", wholeUs(latencyMs.p95)],
        [section, "99thPercentileLatency(us)", wholeUs(latencyMs.p99)],
      );
    }
    if (isAllOk) measurements.push([section, "Return=OK", count]);
    else if (kind === soleKind) measurements.push(...returnsOf(section, result));
  }
  return measurements.map(([section, name, value]) => `[${section}], ${name}, ${value}\n`).join("");
}

/** To YCSB a missing record is not OK, and whatever got no answer is an error. */
function returnsOf(section: string, { requests: { issued, ok }, clients: { notFound } }: Result): Measurement[] {
  const counts = { OK: Math.max(0, ok - notFound), NOT_FOUND: Math.min(ok, notFound), ERROR: issued - ok };
  return Object.entries(counts).flatMap(([status, count]): Measurement[] =>
    count === 0 ? [] : [[section, `Return=${status}`, count]],
  );
}

/** Java prints a whole double with a point. */
function asJavaDouble(value: number): string {
  const rounded = Number(value.toFixed(3));
  return Number.isInteger(rounded) ? rounded.toFixed(1) : String(rounded);
}
