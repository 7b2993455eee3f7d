import { expect, it } from "vitest";
import { runVirtual } from "../support/scenarios.js";

const SPARSE = {
  requests: 30_000,
  servers: { count: 3, service: "10us" },
  clients: { count: 10, policy: "random" },
  network: { delay: "0ms" },
  workload: { rate: "300/s" },
  diagnostics: { feedback: true },
};

it("finds feedback as old as Poisson arrivals make it", async () => {
  // Each client asks each server 10 times a second, so ages are exponential with a mean of 100 ms.
  const { chosen, candidates, queue } = (await runVirtual(SPARSE)).feedback;
  expect([chosen.count, candidates.count, queue]).toEqual([30_000, 90_000, null]);
  expect(chosen.staleShare).toBeCloseTo(Math.exp(-1), 1.7);
  expect(Math.abs(candidates.ageMs.p50 / (100 * Math.LN2) - 1)).toBeLessThan(0.04);
});

it("sets C3's estimate against an empty queue", async () => {
  // Nothing ever waits, and C3's estimate of that is 1.
  const { fresh, stale } = (await runVirtual(SPARSE, "clients.policy=c3", "requests=3000")).feedback.queue;
  for (const figures of [fresh, stale]) {
    expect(figures).toMatchObject({ meanTrue: 0, meanAbsoluteError: 1, cells: [[0, 1, figures.count]] });
  }
});

it("changes no decision", async () => {
  const scenario = { requests: 5000, clients: { policy: "tars" }, servers: { fluctuation: {} } };
  const [plain, probed] = [await runVirtual(scenario), await runVirtual(scenario, "diagnostics.feedback=true")];
  expect(probed.feedback.queue.outstanding.meanTrue).toBeGreaterThan(0);
  expect([probed.latencyMs, probed.servers]).toEqual([plain.latencyMs, plain.servers]);
});
