import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { preemptiveBound } from "../../src/offline/preemptive/bound.js";
import { integerProgramBound } from "../../src/offline/programs/integer-program.js";
import { earliestFinishSchedule, objectiveOf } from "../../src/offline/schedule.js";
import { singleSimple, singleUnit } from "../../src/offline/single.js";
import { verifySchedule } from "../../src/offline/verify.js";
import { problemsOf } from "../support/scenarios.js";
import { bruteForce, instances, request, serversUpTo } from "./instances.js";

/** Checks a method on random lists, with some fields of every request overwritten to meet its preconditions. */
function expectWithinRatio(method, overwritten, ratio, fixedWeighting) {
  fc.assert(
    fc.property(instances({ countMax: 5 }), (instance) => {
      const requests = instance.requests.map((one) => ({ ...one, ...overwritten }));
      const weighting = fixedWeighting ?? instance.weighting;
      const { pieces, objective } = method(requests, weighting);
      const optimum = bruteForce(requests, weighting);
      expect(verifySchedule(requests, pieces)).toEqual([]);
      expect(objective).toBeGreaterThanOrEqual(optimum - 1e-9);
      expect(objective).toBeLessThanOrEqual(ratio * optimum + 1e-9);
    }),
  );
}

const unitPieces = (order) => order.map((request, step) => ({ request, server: 1, startMs: step, endMs: step + 1 }));

describe("Single-Simple", () => {
  it("is optimal on one server (Theorem 1)", () => expectWithinRatio(singleSimple, { releaseMs: 0, servers: [1] }, 1));

  it("is optimal with equal processing times (Theorem 2)", () =>
    expectWithinRatio(singleSimple, request(0, 3, 1, 2), 1));

  it("is within 2 − 1/m (Theorem 3)", () => expectWithinRatio(singleSimple, { releaseMs: 0, servers: [1, 2] }, 1.5));

  it.each([
    [2, 2],
    [3, 2],
    [5, 1000],
  ])("nears that ratio on Theorem 3's instance, m = %d and W = %d", (m, W) => {
    const units = Array(m * (m - 1)).fill(request(0, 1, ...serversUpTo(m)));
    const requests = [...units, request(0, m, ...serversUpTo(m))];
    const weights = [...units.map(() => W + 1), W];
    expect(singleSimple(requests, weights).objective).toBe((2 * m - 1) * W);
    const longFirst = earliestFinishSchedule(requests.toReversed(), weights.toReversed());
    expect(longFirst.objective).toBe(m * (W + 1));
    if (m <= 3) expect(bruteForce(requests, weights)).toBe(m * (W + 1));
  });

  it("is optimal on that instance when W = 1", () => {
    const requests = [request(0, 1, 1, 2), request(0, 1, 1, 2), request(0, 2, 1, 2)];
    expect([singleSimple(requests, [2, 2, 1]).objective, bruteForce(requests, [2, 2, 1])]).toEqual([3, 3]);
  });

  it("refuses rows that differ in release or servers", async () => {
    const requests = [request(0, 1, 1, 2), request(0, 1, 2, 1), request(2, 1, 1, 2), request(0, 1, 1)];
    expect(await problemsOf(() => singleSimple(requests, "flow"))).toEqual([
      expect.stringMatching(/^row 3: release_ms: .* released together/),
      expect.stringMatching(/^row 4: servers: .* same servers/),
    ]);
  });
});

describe("Single-Unit", () => {
  const unit = { processingMs: 1, servers: [2] };

  it("is optimal with equal weights", () => expectWithinRatio(singleUnit, unit, 1, "flow"));
  it("is optimal with one release time", () => expectWithinRatio(singleUnit, { ...unit, releaseMs: 3 }, 1));
  it("is valid with any weights", () => expectWithinRatio(singleUnit, unit, Number.POSITIVE_INFINITY));

  it.each([1, 2, 3, 5, 8])("is %d times the optimum on Theorem 6's instance", (k) => {
    const weights = Array(k).fill(k);
    while (weights.length < k * k + 11) weights.push(weights.at(-1) + Math.floor(weights.at(-1) / k));
    const requests = weights.map((_, index) => request(Math.max(0, index + 1 - k), 1, 1));
    const { pieces, objective } = singleUnit(requests, weights);
    expect(pieces).toEqual(unitPieces([...weights.keys()]));
    expect(objective).toBe(k * weights.at(-1));

    const indexes = [...weights.keys()];
    const onArrival = unitPieces([0, ...indexes.slice(k), ...indexes.slice(1, k)]);
    expect(verifySchedule(requests, onArrival)).toEqual([]);
    expect(objectiveOf(requests, weights, onArrival)).toBe(weights.at(-1));
    expect(preemptiveBound(requests, weights).lowerBound / weights.at(-1)).toBeCloseTo(1, 9);
  });

  it("refuses other servers, lengths, and releases inside a step", async () => {
    const requests = [request(0.3, 0.1, 1), request(0, 0.1, 2), request(0, 1, 1), request(0.25, 0.1, 1)];
    expect(await problemsOf(() => singleUnit(requests, "flow"))).toEqual([
      expect.stringMatching(/^row 2: servers: .* one server/),
      expect.stringMatching(/^row 3: processing_ms: .* equal processing times/),
      expect.stringMatching(/^row 4: release_ms: 0.25 falls inside a step/),
    ]);
  });
});

it("no online rule is optimal on both of Theorem 5's instances", async () => {
  const requests = [0, 1, 2, 3, 4, 5, 6, 7, 0, 0, 9].map((releaseMs) => request(releaseMs, 1, 1));
  const weights = [...Array(8).fill(3), 1, 1, 11];
  const optimumOf = async (count) =>
    (await integerProgramBound(requests.slice(0, count), weights.slice(0, count))).lowerBound;
  expect([await optimumOf(10), await optimumOf(11)]).toEqual([9, 11]);
  // At time 9 one of the first ten is left. Whichever it is, it costs too much now or once the eleventh has gone first.
  for (let left = 0; left < 10; left++) {
    const costIfDoneAt = (endMs) => weights[left] * (endMs - requests[left].releaseMs);
    expect(costIfDoneAt(10) > 9 || costIfDoneAt(11) > 11).toBe(true);
  }
});

describe("the list schedule", () => {
  it("takes requests by release, each to the replica that is free first", () => {
    const requests = [request(2, 1, 1, 2), request(0, 5, 2, 1), request(1, 2, 1, 2), request(2.5, 1, 1)];
    expect(earliestFinishSchedule(requests, "stretch")).toEqual({
      objective: 3.5,
      pieces: [
        { request: 1, server: 1, startMs: 0, endMs: 5 },
        { request: 2, server: 2, startMs: 1, endMs: 3 },
        { request: 0, server: 2, startMs: 3, endMs: 4 },
        { request: 3, server: 1, startMs: 5, endMs: 6 },
      ],
    });
  });

  it("is optimal for flow on one server", () => expectWithinRatio(earliestFinishSchedule, { servers: [1] }, 1, "flow"));
});
