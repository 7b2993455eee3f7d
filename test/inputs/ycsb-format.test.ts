import { expect, it } from "vitest";
import { toYcsbText } from "../../src/report/ycsb-format.js";
import { runVirtual } from "../support/scenarios.js";

const NO_FIGURES = { mean: null, p50: null, p95: null, p99: null, p999: null, max: null };
const base = await runVirtual({ requests: 200, workload: { mix: { read: 1, readModifyWrite: 1 } } });

function linesOf(operations, requests) {
  const idle = Object.keys(base.operations).map((kind) => [kind, { count: 0, latencyMs: NO_FIGURES }]);
  const result = { ...base, measuredMs: 2000.4, throughput: 50, requests };
  return toYcsbText({ ...result, operations: { ...Object.fromEntries(idle), ...operations } }).split("\n");
}

it("prints YCSB's lines, in microseconds", () => {
  const latencyMs = { mean: 1.1, p50: 0.9, p95: 4.35, p99: 8.19, p999: 9, max: 12 };
  expect(linesOf({ update: { count: 100, latencyMs } }, { issued: 100, ok: 100 })).toEqual([
    "[OVERALL], RunTime(ms), 2000",
    "[OVERALL], Throughput(ops/sec), 50.0",
    "[UPDATE], Operations, 100",
    "[UPDATE], AverageLatency(us), 1100.0",
    "[UPDATE], MaxLatency(us), 12000",
    "[UPDATE], 50thPercentileLatency(us), 900",
    "[UPDATE], 95thPercentileLatency(us), 4350",
    "[UPDATE], 99thPercentileLatency(us), 8190",
    "[UPDATE], Return=OK, 100",
    "",
  ]);
});

it("gives failures to a kind only when they can be no other's", () => {
  const some = (count) => ({ count, latencyMs: NO_FIGURES });
  const returnsOf = (operations) =>
    linesOf(operations, { issued: 10, ok: 7 }).filter((line) => /Return|Latency/.test(line));
  expect(returnsOf({ read: some(10) })).toEqual(["[READ], Return=OK, 7", "[READ], Return=ERROR, 3"]);
  expect(returnsOf({ read: some(5), scan: some(5) })).toEqual([
    "[OVERALL], Return=OK, 7",
    "[OVERALL], Return=ERROR, 3",
  ]);
});

it("accounts for every request of a run", () => {
  const counts = [...toYcsbText(base).matchAll(/^\[(READ|READ-MODIFY-WRITE)\], Operations, (\d+)$/gm)];
  expect(counts.map(([, section]) => section)).toEqual(["READ", "READ-MODIFY-WRITE"]);
  expect(Number(counts[0][2]) + Number(counts[1][2])).toBe(200);
});
