import { expect, it } from "vitest";
import { BucketCounts } from "../../src/metrics/buckets.js";
import { lookaheadMsOf } from "../../src/run/lookahead.js";
import { PaceMeter } from "../../src/run/pace-meter.js";
import { planRun } from "../../src/run/plan.js";
import { ToleranceTracker } from "../../src/run/tolerance.js";
import { problemsOf, resolve } from "../support/scenarios.js";

it("the time left goes by the recent pace, and forgets a slow start", () => {
  const meter = new PaceMeter();
  const at = (wallMs, atMs) => meter.estimate({ wallMs, atMs, doneShare: atMs / 10_000 });
  expect(at(500, 10)).toEqual({ pace: null, secondsLeft: null });
  expect(at(3000, 100)).toEqual({ pace: 30, secondsLeft: expect.closeTo(297) });
  expect(at(6000, 1600)).toEqual({ pace: 2, secondsLeft: expect.closeTo(16.8) });
  expect(meter.estimate({ wallMs: 7000, atMs: 2100, doneShare: null })).toEqual({ pace: 2, secondsLeft: null });
});

it("the tolerance follows the lowest median of enough latencies, warm-up included", () => {
  const tolerances = [];
  const tracker = new ToleranceTracker((toleranceMs) => tolerances.push(toleranceMs));
  const histogramOf = (count, latencyMs) => {
    const counts = new BucketCounts();
    for (let index = 0; index < count; index++) counts.record(latencyMs);
    return counts.take();
  };
  tracker.add({ latency: [histogramOf(5, 0.1)], warmupLatency: null });
  tracker.add({ latency: [], warmupLatency: histogramOf(300, 4) });
  expect(tolerances).toEqual([]);
  for (const latencyMs of [8, 900, 2]) tracker.add({ latency: [histogramOf(100, latencyMs)], warmupLatency: null });
  expect(tolerances.map((toleranceMs) => toleranceMs / tolerances[0])).toEqual([1, 1, 0.5]);
});

it.each([
  [{ kind: "constant", value: 0.25 }, null, false, 0.25],
  [{ kind: "constant", value: 0.25 }, null, true, 0],
  [{ kind: "uniform", min: 0.1, max: 1 }, null, false, 0.1],
  [{ kind: "exponential", mean: 5 }, null, false, 0],
  [{ kind: "piecewise", values: [2, 9], cumulative: [0, 1] }, null, false, 2],
  [
    { kind: "constant", value: 3 },
    [
      [null, 1],
      [40, null],
    ],
    false,
    1,
  ],
])("the lookahead of %j, with region delays %j and a board %s, is %d ms", (delay, oneWayMs, usesBoard, expected) => {
  expect(lookaheadMsOf(delay, oneWayMs && { oneWayMs }, usesBoard)).toBe(expected);
});

it.each([
  [{}, false, "adaptive"],
  [{}, true, "off"],
  [{ dilation: "off" }, false, "off"],
  [{ dilation: "adaptive" }, true, "adaptive"],
  [{ slowdown: "auto" }, true, "adaptive"],
])("the runtime %j, with a gateway %s, has dilation %s", async (runtime, hasGateway, dilation) => {
  const { scenario, setup } = planRun(await resolve({ runtime }), { hasGateway });
  expect([scenario.runtime.dilation, setup.isAdaptive, setup.slowdown]).toEqual([dilation, dilation === "adaptive", 1]);
});

it("slowdown: auto is refused on the plain clock", async () => {
  expect(await problemsOf(() => resolve("runtime: { slowdown: auto, dilation: off }"))).toEqual([
    expect.stringMatching(/runtime.slowdown: auto means the adaptive clock/),
  ]);
});
