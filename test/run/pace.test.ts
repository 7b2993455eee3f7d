import { expect, it } from "vitest";
import { lookaheadMsOf } from "../../src/run/lookahead.js";
import { PaceMeter } from "../../src/run/pace-meter.js";
import { planRun } from "../../src/run/plan.js";
import { resolve } from "../support/scenarios.js";

it("the time left goes by the recent pace, and forgets a slow start", () => {
  const meter = new PaceMeter();
  const at = (wallMs, atMs) => meter.estimate({ wallMs, atMs, doneShare: atMs / 10_000 });
  expect(at(500, 10)).toEqual({ pace: null, secondsLeft: null });
  expect(at(3000, 100)).toEqual({ pace: 30, secondsLeft: expect.closeTo(297) });
  expect(at(6000, 1600)).toEqual({ pace: 2, secondsLeft: expect.closeTo(16.8) });
  expect(meter.estimate({ wallMs: 7000, atMs: 2100, doneShare: null })).toEqual({ pace: 2, secondsLeft: null });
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
  [{}, true, "adaptive"],
  [{ dilation: "off" }, false, "off"],
  [{ dilation: "off" }, true, "off"],
])("the runtime %j, with a gateway %s, has dilation %s", async (runtime, hasGateway, dilation) => {
  const { scenario, setup } = planRun(await resolve({ runtime }), { hasGateway });
  expect([scenario.runtime.dilation, setup.isAdaptive, setup.slowdown]).toEqual([dilation, dilation === "adaptive", 1]);
});
