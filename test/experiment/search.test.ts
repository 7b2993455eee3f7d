import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { findBoundary } from "../../src/experiment/search/boundary.js";
import { findOptimum } from "../../src/experiment/search/optimum.js";
import { searchRequestOf } from "../../src/experiment/search/plan.js";
import { amountsIn, parseRange } from "../../src/experiment/search/range.js";
import { SearchSpace } from "../../src/experiment/search/space.js";
import { Trials } from "../../src/experiment/search/trials.js";
import { search } from "../../src/index.js";
import { describeSearch } from "../../src/report/search-text.js";
import { rebuildReport } from "../../src/report/write-report.js";
import { cli, scratchFolder } from "../support/cli.js";

/** Trials whose runs are a formula of the scenario, so that the right answer is known. */
async function trialsOf(question, isMet, p99Of = () => 1) {
  const source = { file: "s.yaml", text: "expect: [throughput > 0]\nreplication: { factor: 3 }", overrides: [] };
  const space = await SearchSpace.open(searchRequestOf(source, question));
  const recordOf = ({ scenario }) => {
    const expectations = [{ verdict: isMet(scenario) ? "met" : "failed" }];
    return {
      run: { seed: scenario.seed, status: "complete", expectations, figures: { "latencyMs.p99": p99Of(scenario) } },
    };
  };
  return new Trials(space, { options: {}, make: async (runs) => new Map(runs.map((run) => [run.id, recordOf(run)])) });
}

async function boundaryOf(question, isMet) {
  const trials = await trialsOf(question, isMet);
  const { found, counterexample } = await findBoundary(trials);
  const [value, failing] = [found, counterexample].map((trial) => trial && trials.space.amountsAt(trial.point)[0]);
  return { value, failing, runs: trials.runs };
}

describe("a range", () => {
  it("takes its unit from the lower end, and steps by the precision", () => {
    const range = parseRange("--least", "faults.0.gap=500ms..2s");
    expect(range).toMatchObject({ low: 500, high: 2000, unit: "ms" });
    expect(amountsIn(range, 0.5, false)).toEqual([500, 710, 1000, 1400, 2000]);
    expect(amountsIn(parseRange("--least", "servers.count=3..8"), 0.02, true)).toEqual([3, 4, 5, 6, 7, 8]);
  });

  it.each([
    ["servers.count=9..3", /range is empty/],
    ["servers.count=3..3", /range is empty/],
    ["servers.count=3", /expected PATH=LOW..HIGH/],
    ["workload.rate=100..900/s", /100 has no unit/],
    ["workload.rate=100..900", /900 has no unit/],
    ["workload.rate=1s..9/s", /not a unit of duration/],
    ["servers.cuont=3..9", /Did you mean "count"/],
  ])("%s is refused", async (range, cause) => {
    await expect(trialsOf({ most: [range] })).rejects.toThrow(cause);
  });
});

describe("the least or the most", () => {
  it("holds on the hardest seed, although the bisection began on another", async () => {
    const { value, failing } = await boundaryOf(
      { least: ["servers.count=1..40"] },
      ({ servers, seed }) => servers.count >= (seed === 4 ? 19 : 12),
    );
    expect([value, failing]).toEqual([19, undefined]);
  });

  it("finds a fraction within the precision, though the ends are whole", async () => {
    const { value, runs } = await boundaryOf({ most: ["workload.load=0..1"] }, ({ workload }) => workload.load <= 0.63);
    expect(value).toBeLessThanOrEqual(0.63);
    expect(value).toBeGreaterThan(0.63 / 1.03);
    expect(runs).toBeLessThan(20);
  });

  it("passes over values that the scenario cannot have", async () => {
    expect((await boundaryOf({ least: ["servers.count=1..9"] }, () => true)).value).toBe(3);
  });

  it("finds a narrow window, and says that the response is not monotonic", async () => {
    const { value, failing } = await boundaryOf(
      { least: ["servers.count=3..19"] },
      ({ servers }) => servers.count === 9,
    );
    expect([value, failing]).toEqual([9, 10]);
  });
});

it("the best of two fields is on the constraint, and passes on fresh seeds", async () => {
  const over = ["servers.slots=1..30", "servers.count=3..30"];
  const isMet = ({ servers, seed }) => servers.slots <= (seed === 3 ? 11 : 12);
  const trials = await trialsOf(
    { over, seeds: 2 },
    isMet,
    ({ servers }) => 1 + (servers.slots - 20) ** 2 + (servers.count - 7) ** 2,
  );
  expect(trials.space.amountsAt((await findOptimum(trials)).found.point)).toEqual([11, 7]);
});

describe("on real runs", () => {
  // Each thread completes 100 requests a second, so 450 a second takes 5 threads.
  const scenario = {
    duration: "300ms",
    network: { delay: "0.1ms" },
    servers: { count: 1, slots: 20, service: "9.8ms" },
    clients: { count: 1 },
  };

  it("resumes, confirms on the wall clock, and redraws its report", async () => {
    const out = join(scratchFolder(), "out");
    const options = {
      set: { expect: ["throughput > 450"] },
      least: { "workload.threads": [1, 12] },
      seeds: 1,
      jobs: 1,
      out,
    };
    expect(await search(scenario, { ...options, signal: AbortSignal.abort() })).toMatchObject({
      status: "interrupted",
      found: null,
    });
    const result = await search(scenario, { ...options, confirm: true });
    expect(result).toMatchObject({
      found: { "workload.threads": 5 },
      isMonotonic: true,
      wallClock: { isConfirmed: true },
    });
    expect(result.wallClock.runs[0].fidelity).toBe("faithful");
    expect(readdirSync(join(out, "runs"))).toHaveLength(result.runs);
    expect(describeSearch(result).join(" ")).toMatch(/The next value, 4, fails throughput > 450/);
    expect(rebuildReport(out)).toMatch(/report.html$/);
  });

  it("prints null and exits with 1 if nothing will do", async () => {
    const cwd = scratchFolder({ "cluster.yaml": JSON.stringify(scenario) });
    const { code, stdout } = await cli(
      ["search", "--least", "workload.threads=1..2", "--expect", "throughput > 450", "--json", "--jobs", "1"],
      { cwd },
    );
    expect([code, JSON.parse(stdout).found]).toEqual([1, null]);
  });
});
