import { expect, it } from "vitest";
import { policyBench, policyOf } from "../../support/policy-bench.js";
import { runVirtual } from "../../support/scenarios.js";

const board = {
  isUp: (server) => server !== 2,
  running: (server) => [4, 1, 0][server],
  waiting: (server) => [6, 0, 0][server],
  meanServiceMs: (server) => [2, 6, 1][server],
};
const scoresOf = (policy) => [0, 1, 2].map((server) => policyBench(policy, board).ranking.score(server));

it("scores by either formula, and avoids a dead server", () => {
  expect(scoresOf("oracle")).toEqual([22, 12, Number.POSITIVE_INFINITY]);
  expect(scoresOf({ name: "oracle", formula: "paper" })).toEqual([3, 0, Number.POSITIVE_INFINITY]);
});

it.each([
  ["trr", "tars", "c3"],
  ["ora-c", "oracle", "c3"],
  ["ora-r", "oracle", "tars"],
])("%s is the ranking of %s with rate control %s", (name, ranking, rateControl) => {
  const { definition, ...rest } = policyOf({ name: ranking, rateControl });
  expect(policyOf(name)).toMatchObject({ ...rest, definition: { create: definition.create } });
});

it("follows each change of speed at once", async () => {
  // With three idle replicas, a fast one is there 7 times in 8.
  const { latencyMs } = await runVirtual({
    duration: "100s",
    network: { delay: "0ms" },
    servers: { count: 3, slots: 50, service: "3ms", fluctuation: { every: "30.1ms", speedup: 3 } },
    clients: { policy: "oracle" },
    workload: { rate: "40/s" },
  });
  expect(latencyMs.mean).toBeCloseTo((7 * 1 + 3) / 8, 1);
});
