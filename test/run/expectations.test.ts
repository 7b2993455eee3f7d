import { expect, it } from "vitest";
import { RESULT_FIELDS, validatePath } from "../../src/scenario/expectations/result-fields.js";
import { cli, scratchFolder } from "../support/cli.js";
import { problemsOf, resolve, runVirtual } from "../support/scenarios.js";

/** Every request takes 5 ms, but for those that the one server's crash catches. */
const STEADY = {
  duration: "3s",
  network: { delay: "500us" },
  servers: { count: 1, slots: 50, service: "4ms" },
  clients: { timeout: "100ms" },
  workload: { rate: "200/s" },
  phases: [{ name: "after", at: "2s" }],
  faults: [{ at: "1s", crash: "server-1", for: "900ms" }],
};

it("are evaluated over the whole run, a window or a phase", async () => {
  const cases = [
    ["latencyMs.p50 <= 5", "met", 5],
    ["latencyMs.p99 < 0.1s", "failed", null],
    [{ that: "latencyMs.max == 5ms", to: "900ms" }, "met", 5],
    [{ that: "requests.ok > 0", from: "1.1s", to: "1.8s" }, "failed", 0],
    [{ that: "requests.timedOut / requests.issued < 1%", phase: "after" }, "met", 0],
    ["phases.after.latencyMs.max < 6", "met", 5],
    ["windows.0.latencyMs.max == 5ms", "met", 5],
    ["servers.server-1.rejected != 0", "failed", 0],
    ["timeline.*.ok >= 1", "failed", 0],
    ["operations.scan.latencyMs.p99 < 1e9", "failed", null],
    ["operations.scan.latencyMs.p99 != 1", "failed", null],
  ];
  const { expectations } = await runVirtual({ ...STEADY, expect: cases.map(([written]) => written) });
  expect(expectations.map(({ verdict, measured }) => [verdict, measured])).toEqual(cases.map(([, ...rest]) => rest));
  expect(expectations[3].expected).toBe("requests.ok > 0 from 1.1s to 1.8s");
});

it("can name every number in a result", async () => {
  const { scenario, version, curves, expectations, ...result } = await runVirtual(
    { ...STEADY, expect: [{ that: "throughput > 0", to: "1s" }] },
    "diagnostics.feedback=true",
    "clients.policy=c3",
    "workload.largeFrom=1kB",
  );
  const pathsIn = (value, path) => {
    if (typeof value === "number") return [path.join(".")];
    if (typeof value !== "object" || value === null || /^(curve|cells)$/.test(path.at(-1))) return [];
    return Object.entries(value).flatMap(([key, child]) => pathsIn(child, [...path, key]));
  };
  const paths = pathsIn(result, []);
  expect(paths.length).toBeGreaterThan(150);
  expect(paths.filter((path) => validatePath(path, RESULT_FIELDS, {}) !== undefined)).toEqual([]);
});

it.each([
  ["latencyMs.p98 < 5", /^test.yaml:2: expect.0: there is no figure "latencyMs.p98". Did you mean/],
  ["latencyMs < 5", /not one number.*latencyMs.mean/],
  ["latencyMs.p99 is low", /expected a figure, a comparison and a number/],
  ["throughput > 1,000", /is not a number/],
  ["throughput > 5ms", /is not a number/],
  ["servers.server-9.served > 0", /servers has no "server-9"/],
  ["windows.0.throughput > 0", /this scenario has no windows/],
  ["{ that: windows.1.throughput > 0, to: 1s }", /there is no figure "windows"/],
  ["constructor.name > 0", /there is no figure/],
  ["{ that: throughput > 1, from: 11s }", /the run ends at 10s/],
  ["{ that: throughput > 1, from: 2s, to: 1s }", /window is empty/],
  ["{ that: throughput > 1, phase: x }", /no phase "x"/],
  ["{ that: wallSeconds > 1, to: 1s }", /there is no figure "wallSeconds"/],
])("%s is refused before the run", async (written, message) => {
  expect(await problemsOf(() => resolve(`expect:\n- ${written}`))).toEqual([expect.stringMatching(message)]);
});

it.each([
  [0, "requests.ok == 200", ["--clock", "virtual"]],
  [1, "requests.ok > 200", ["--clock", "virtual"]],
  // On the plain clock, no machine keeps time to a fraction of a nanosecond.
  [
    3,
    "requests.ok > 200",
    [
      "--set",
      "runtime={ hosts: 1, slowdown: 0.001, dilation: off }",
      "--set",
      "servers.service=1us",
      "--set",
      "network.delay=0ms",
    ],
  ],
])("exit with %i for %s", async (code, written, flags) => {
  const cwd = scratchFolder({ "cluster.yaml": `requests: 200\nexpect: [${written}]` });
  const stdout = expect.stringContaining(`${["met", "FAILED", "", "unjudged"][code]}  ${written}`);
  expect(await cli(["run", ...flags], { cwd })).toMatchObject({ code, stdout });
});

it("a percentile is not met if more requests than lie above it did not succeed", async () => {
  const { requests, expectations } = await runVirtual({
    ...STEADY,
    faults: [{ at: "1s", reject: "all", for: "300ms" }],
    expect: ["latencyMs.p50 < 50", "latencyMs.p95 < 50", "latencyMs.mean < 50", "stretch.p99 < 50"],
  });
  expect(requests.failed / requests.issued).toBeCloseTo(0.1, 1);
  const failed = { verdict: "failed", measured: null, reason: "too many requests did not succeed" };
  expect(expectations).toMatchObject([{ verdict: "met", measured: 5 }, failed, failed, failed]);
});
