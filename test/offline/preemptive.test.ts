import fc from "fast-check";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { WEIGHTS } from "../../src/model/actor/weight.js";
import { preemptiveBound } from "../../src/offline/preemptive/bound.js";
import { preemptiveSchedule } from "../../src/offline/preemptive/rebuild.js";
import { linearProgramBound } from "../../src/offline/programs/milestones.js";
import { earliestFinishSchedule, objectiveOf } from "../../src/offline/schedule.js";
import { verifySchedule } from "../../src/offline/verify.js";
import { problemsOf, sum } from "../support/scenarios.js";
import { bruteForce, instances, request, ringWorkload, serversUpTo } from "./instances.js";

const boundOf = (requests, weighting) => preemptiveBound(requests, weighting).lowerBound;
const tiedOrNot = (shape) => fc.oneof(instances(shape), instances({ ...shape, tickMs: 0.001 }));

function expectRebuilt(requests, weighting) {
  const bound = boundOf(requests, weighting);
  const { pieces } = preemptiveSchedule(requests, weighting, bound);
  expect(verifySchedule(requests, pieces)).toEqual([]);
  expect(objectiveOf(requests, weighting, pieces) / bound).toBeCloseTo(1, 9);
  const ends = new Set(pieces.map(({ request, server, endMs }) => `${request} ${server} ${endMs}`));
  expect(pieces.filter(({ request, server, startMs }) => ends.has(`${request} ${server} ${startMs}`))).toEqual([]);
}

describe("the preemptive bound", () => {
  it("interrupts a long request for a short one", () => {
    // The short one ends by 1 + f, inside the long one's window, and all 5 ms of work by 4f.
    expect(boundOf([request(0, 4, 1), request(1, 1, 1)], "stretch")).toBeCloseTo(5 / 4, 12);
  });

  it("is McNaughton's makespan when all start together and may run anywhere", () => {
    const lengths = fc.array(fc.integer({ min: 1, max: 99 }), { minLength: 1, maxLength: 30 });
    fc.assert(
      fc.property(lengths, fc.integer({ min: 1, max: 6 }), (lengthsMs, serverCount) => {
        const requests = lengthsMs.map((lengthMs) => request(7, lengthMs, ...serversUpTo(serverCount)));
        expect(boundOf(requests, "flow")).toBeCloseTo(Math.max(...lengthsMs, sum(lengthsMs) / serverCount), 9);
      }),
    );
  });

  it("is FIFO's largest flow on one server", () => {
    const requests = ringWorkload(2500, 0.06).map((one) => ({ ...one, servers: [1] }));
    let freeAtMs = 0;
    const flowsMs = requests.map(({ releaseMs, processingMs }) => {
      freeAtMs = Math.max(freeAtMs, releaseMs) + processingMs;
      return freeAtMs - releaseMs;
    });
    expect(boundOf(requests, "flow")).toBeCloseTo(Math.max(...flowsMs), 8);
  });

  it("equals the linear program's optimum", async () => {
    await fc.assert(
      fc.asyncProperty(tiedOrNot({ countMax: 10, serverCount: 4 }), async ({ requests, weighting }) => {
        expect(boundOf(requests, weighting) / (await linearProgramBound(requests, weighting))).toBeCloseTo(1, 8);
      }),
      { numRuns: 80 },
    );
  });

  it("is never above the optimum without preemption, which is never above the list schedule", () => {
    fc.assert(
      fc.property(tiedOrNot(), ({ requests, weighting }) => {
        const optimum = bruteForce(requests, weighting);
        expect(boundOf(requests, weighting)).toBeLessThanOrEqual(optimum * (1 + 1e-9));
        expect(optimum).toBeLessThanOrEqual(earliestFinishSchedule(requests, weighting).objective * (1 + 1e-9));
      }),
    );
  });

  it("does not depend on the order of rows or the origin of time", () => {
    const requests = ringWorkload(150, 3).map((one) => ({ ...one, releaseMs: Math.round(one.releaseMs * 64) / 64 }));
    const moved = requests.map((one) => ({ ...one, releaseMs: one.releaseMs + 1.7e12 })).reverse();
    const bound = boundOf(moved, "stretch");
    expect(bound / boundOf(requests, "stretch")).toBeCloseTo(1, 10);
    expect(verifySchedule(moved, preemptiveSchedule(moved, "stretch", bound).pieces)).toEqual([]);
  });

  it("reports bounds that close in on the result", () => {
    const reports = [];
    const result = preemptiveBound(ringWorkload(150, 3), "stretch", { onProgress: (report) => reports.push(report) });
    const lowerBounds = reports.map(({ lowerBound }) => lowerBound);
    expect(lowerBounds).toEqual(lowerBounds.toSorted((left, right) => left - right));
    expect(reports[0].lowerBound).toBeLessThan(result.lowerBound);
    expect(reports[0].upperBound).toBeGreaterThan(result.lowerBound);
    expect({ ...reports.at(-1), isExact: true }).toEqual({ ...result, upperBound: result.lowerBound });
  });

  it("brackets the optimum wherever time runs out", () => {
    const requests = ringWorkload(40, 9);
    const optimum = boundOf(requests, "stretch");
    let ticks = 0;
    const clock = vi.spyOn(performance, "now").mockImplementation(() => ticks++);
    onTestFinished(() => clock.mockRestore());
    let timeLimitMs = 0;
    for (; ; timeLimitMs += 3) {
      const { lowerBound, upperBound, isExact } = preemptiveBound(requests, "stretch", { timeLimitMs });
      expect(lowerBound).toBeLessThanOrEqual(optimum * (1 + 1e-12));
      expect(upperBound).toBeGreaterThanOrEqual(optimum * (1 - 1e-12));
      if (isExact) break;
    }
    expect(timeLimitMs).toBeGreaterThan(10);
  });

  it("refuses a network that would not fit in memory", async () => {
    const requests = Array.from({ length: 7000 }, (_, index) => request(index, 0.5, (index % 1024) + 1));
    expect((await problemsOf(() => preemptiveSchedule(requests, "flow", 8000.5)))[0]).toMatch(
      /7000 overlapping requests on 1024 servers need/,
    );
  });
});

describe("the rebuilt schedule", () => {
  it("is valid, merged, and reaches the bound on small lists", () => {
    fc.assert(
      fc.property(tiedOrNot({ countMax: 25, serverCount: 5 }), ({ requests, weighting }) =>
        expectRebuilt(requests, weighting),
      ),
    );
  });

  it.each(WEIGHTS)("is valid and reaches the bound for 1,200 requests under %s", (weight) =>
    expectRebuilt(ringWorkload(1200, 0.9), weight),
  );

  it.each([9, Number.POSITIVE_INFINITY])("is valid and reaches the bound in a burst at load %d", (load) =>
    expectRebuilt(ringWorkload(300, load), "stretch"),
  );

  it.each([1.499999, 0.5, 0, Number.NaN])(
    "is refused for the objective %d, when the bound is 1.5",
    async (objective) => {
      const requests = Array(3).fill(request(0, 1, 1, 2));
      expect((await problemsOf(() => preemptiveSchedule(requests, "flow", objective)))[0]).toMatch(
        /no schedule reaches/,
      );
    },
  );
});
