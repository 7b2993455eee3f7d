import fc from "fast-check";
import { expect, it } from "vitest";
import { preemptiveBound } from "../../src/offline/preemptive/bound.js";
import { integerProgramBound } from "../../src/offline/programs/integer-program.js";
import { verifySchedule } from "../../src/offline/verify.js";
import { bruteForce, instances, request, ringWorkload, weightsOf } from "./instances.js";

/** The split problem's optimum: the least objective at which every unit part can have a server and a step to itself. */
function splitOptimum(requests, weighting) {
  const weights = weightsOf(requests, weighting);
  const parts = requests.flatMap((one, index) =>
    Array.from({ length: one.processingMs }, (_, part) => ({ ...one, part, weight: weights[index] })),
  );
  const fits = (objective) => {
    const owners = new Map();
    const place = (one, tried) => {
      for (let wait = one.part; one.weight * (wait + 1) <= objective; wait++) {
        for (const cell of one.servers.map((server) => `${server} ${one.releaseMs + wait}`)) {
          if (tried.has(cell)) continue;
          tried.add(cell);
          if (!owners.has(cell) || place(owners.get(cell), tried)) return owners.set(cell, one);
        }
      }
      return false;
    };
    return parts.every((one) => place(one, new Set()));
  };
  const candidates = weights.flatMap((weight) => Array.from({ length: 30 }, (_, flow) => weight * flow));
  return candidates.sort((left, right) => left - right).find(fits);
}

const small = instances({ countMax: 5, releaseMax: 3, processingMax: 3, serverCount: 2 });

it("without splitting, the program finds the optimum without preemption and its schedule", async () => {
  await fc.assert(
    fc.asyncProperty(small, async ({ requests, weighting }) => {
      const { lowerBound, isExact, pieces } = await integerProgramBound(requests, weighting, { split: false });
      expect(lowerBound).toBeCloseTo(bruteForce(requests, weighting), 9);
      expect([isExact, pieces.length, verifySchedule(requests, pieces)]).toEqual([true, requests.length, []]);
    }),
    { numRuns: 40 },
  );
});

it("with splitting, the program equals a search by matching and is never above that optimum", async () => {
  await fc.assert(
    fc.asyncProperty(small, async ({ requests, weighting }) => {
      const { lowerBound } = await integerProgramBound(requests, weighting);
      expect(lowerBound).toBeCloseTo(splitOptimum(requests, weighting), 9);
      expect(lowerBound).toBeLessThanOrEqual(bruteForce(requests, weighting) + 1e-9);
    }),
    { numRuns: 30 },
  );
});

it.each([
  ["above", Array(3).fill(request(0, 1, 1, 2)), [1, 1, 1], 2, 1.5],
  // Split, both parts of the long request run at once. Preempted, it gets f − 2 before time f/2 and f/2 after.
  ["below", [request(0, 1, 1), request(0, 1, 2), request(0, 2, 1, 2)], [2, 2, 1], 2, 8 / 3],
])("with splitting, the program can be %s the preemptive bound", async (_, requests, weights, split, preemptive) => {
  expect((await integerProgramBound(requests, weights)).lowerBound).toBe(split);
  expect(preemptiveBound(requests, weights).lowerBound).toBeCloseTo(preemptive, 9);
});

it("has a horizon long enough for one long request", async () => {
  expect((await integerProgramBound([request(0, 9, 1)], "flow")).lowerBound).toBe(9);
});

it("takes fractions of a millisecond only with a unit that divides them", async () => {
  const requests = [request(0, 1, 1), request(0.3, 0.7, 1)];
  await expect(integerProgramBound(requests, "flow")).rejects.toThrow(/^row 2: release_ms: 0.3 is not a multiple of 1/);
  await expect(integerProgramBound(requests, "flow", { unitMs: 0 })).rejects.toThrow(/^time unit: 0 is not/);
  expect((await integerProgramBound(requests, "flow", { unitMs: 0.1, split: false })).lowerBound).toBeCloseTo(1.4, 9);
});

it("refuses a program too large to build", async () => {
  await expect(integerProgramBound([request(0, 1e12, 1)], "flow")).rejects.toThrow(/limit of 100,000 cells/);
});

it("when time runs out, the program gives a proven bound marked as not exact", async () => {
  const requests = ringWorkload(30, 9).map(({ servers }, index) => request(index % 3, 1 + (index % 4), ...servers));
  const result = await integerProgramBound(requests, "flow", { timeLimitMs: 0 });
  expect(result).toEqual({ lowerBound: 4, isExact: false, pieces: [] });
});
