import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { exitCodeOf } from "../../src/apps/cli/exit-codes.js";
import { loadsOf, withIdleCpu } from "../../src/experiment/fit/loads.js";
import { QueueModel } from "../../src/experiment/fit/queue-model.js";
import { fit, search } from "../../src/index.js";
import { describeSearch } from "../../src/report/search-text.js";
import { cli, scratchFolder } from "../support/cli.js";
import { resolve, runReal, runVirtual } from "../support/scenarios.js";

/** One server of 10 ms a request. The best model serves 800 a second, and the others 200 and 1,600. */
const FITTED = {
  duration: "2s",
  servers: { count: 1, slots: 8, service: "10ms" },
  clients: { count: 1 },
  workload: { rate: "100/s" },
  expect: ["latencyMs.p99 < 100ms"],
  fit: {
    verdict: "good",
    measured: { from: "50/s", to: "100/s", servers: 1, cpu: false },
    models: [
      { name: "best", utilization: 0.125, slots: 8, service: "10ms" },
      { name: "least capacity", utilization: 0.5, slots: 2, service: "10ms" },
      { name: "most capacity", utilization: 0.0625, slots: 16, service: "10ms" },
    ],
  },
};

describe("a run of a fitted scenario", () => {
  it("is valid and silent at a measured load, and says when it is far beyond", async () => {
    const [within, beyond] = [await runVirtual(FITTED), await runVirtual(FITTED, "workload.rate=160/s")];
    expect([within.validity.valid, beyond.validity.valid]).toEqual([true, true]);
    expect(within.notices.join()).not.toMatch(/far outside/);
    expect(beyond.notices.join()).toMatch(/far outside what the fit measured: the servers are 1\.\d times as busy/);
  });

  it.each([
    ["the virtual clock", runVirtual],
    ["real workers", runReal],
  ])("on %s meets nothing at a load that overloads another model", async (_, runOn) => {
    const result = await runOn(FITTED, "workload.rate=400/s", "duration=1s");
    expect(result.validity.causes).toContain("undetermined");
    expect([result.expectations[0].verdict, exitCodeOf([result])]).toEqual(["unjudged", 3]);
  });

  it("counts the load that a crash moves to the other servers", async () => {
    const sets = ["servers.count=3", "workload.rate=450/s", "clients.timeout=50ms", "clients.ejection={ after: 1 }"];
    const crashed = await runVirtual(FITTED, ...sets, "faults=[{ at: 500ms, crash: server-1 }]");
    expect([(await runVirtual(FITTED, ...sets)).validity.causes, crashed.validity.causes]).toEqual([
      [],
      ["undetermined"],
    ]);
  });

  it("gives every model a field that the user sets, even to the fitted value", async () => {
    const { scenario, notices } = await resolve(FITTED, "servers.slots=8");
    expect(scenario.fit.models.map(({ slots }) => slots)).toEqual([undefined, undefined, undefined]);
    expect(notices.join()).toMatch(/Every model of the fit now takes your servers.slots/);
    expect((await runVirtual(FITTED, "servers.slots=8", "workload.rate=400/s")).validity.valid).toBe(true);
  });

  it("says when the fit was poor", async () => {
    expect((await resolve(FITTED, "fit.verdict=poor")).notices.join()).toMatch(/poor fit/);
  });
});

describe("a search of a fitted scenario", () => {
  it("answers for the most cautious model, and gives the range up to the boldest", async () => {
    const most = { "workload.rate": ["50/s", "3000/s"] };
    const result = await search(FITTED, { most, seeds: 2, precision: 0.1, jobs: 1 });
    const alone = result.models.map((model) => Number.parseFloat(model.alone["workload.rate"]));
    const found = Number.parseFloat(result.found["workload.rate"]);
    expect([found > 120, found < 200]).toEqual([true, true]);
    for (const [model, capacity] of [800, 200, 1600].entries())
      expect(Math.abs(alone[model] / capacity - 1)).toBeLessThan(0.2);
    expect(result.models.map(({ decides }) => decides)).toEqual([false, true, false]);
    expect(describeSearch(result).join("\n")).toMatch(
      /all 3 models.*anywhere between.*add the servers' CPU utilization/s,
    );
  });

  it.each([
    [FITTED, { most: { "workload.load": [0.1, 0.9] } }, /each of the fit's models a different rate/],
    [
      { ...FITTED, fit: undefined },
      { least: { "servers.count": [1, 4] } },
      /the traffic would shrink with the cluster/,
    ],
  ])("refuses a load that is a share of a capacity that changes", async (scenario, goal, cause) => {
    await expect(search({ ...scenario, workload: { load: 0.5 } }, goal)).rejects.toThrow(cause);
  });

  it("declines, with exit code 3, if only some models have an answer", async () => {
    const cwd = scratchFolder({ "s.yaml": JSON.stringify(FITTED) });
    const args = ["search", "s.yaml", "--most", "workload.rate=400/s..700/s", "--seeds", "1", "--precision", "20%"];
    const { code, stdout } = await cli([...args, "--jobs", "1", "--out", "out"], { cwd });
    expect(stdout).toMatch(/The measurements cannot decide this/);
    expect(code).toBe(3);
    expect(readFileSync(join(cwd, "out/search.csv"), "utf8")).toMatch(/,model\r?\n.*least capacity/s);
  });
});

it("the queue model waits for the slower of two reads, and for the second of three writes", () => {
  const topology = {
    servers: 6,
    workingShare: 1,
    isBalanced: false,
    readCopies: 2,
    writeCopies: 3,
    writeAcks: 2,
    localShare: 1,
    distanceMs: 0,
  };
  const exponential = (mean) => ({ kind: "exponential", mean });
  const hardware = { slots: 50, serviceMs: exponential(1), writeMs: exponential(6), stalls: null, delayMs: 0 };
  const [figures] = new QueueModel(topology, 60_000).predict(hardware, [
    { rate: 3000, readShare: 0.5, isOfReads: true },
  ]);
  expect(figures.mean).toBeCloseTo(1 + 1 / 2, 1);
  expect(figures.writeMean).toBeCloseTo(6 * (1 / 3 + 1 / 2), 1);
  // Each millisecond brings 1.5 reads of 2 ms and 1.5 writes of 18 ms, for 300 slots.
  expect(figures.cpu).toBeCloseTo(0.1, 2);
});

it("idle CPU is where the line through the loads meets no load", () => {
  const rows = [100, 200, 300, 400].map((rate) => ({ where: "", rate, figures: { p50: 1, cpu: 0.05 + rate / 1000 } }));
  const { loads } = withIdleCpu(loadsOf(rows).loads);
  expect(loads.map(({ idleCpu, measured }) => [idleCpu, measured.cpu])).toEqual([
    [undefined, undefined],
    [undefined, undefined],
    [0.05, 0.35],
    [0.05, 0.45],
  ]);
  const busyNights = rows.map((row) => ({ ...row, readShare: 1 - 30 / row.rate }));
  expect(withIdleCpu(loadsOf(busyNights).loads).loads.at(-1).idleCpu).toBe(0);
});

describe("a fit", () => {
  const ONE = { servers: { count: 1, stalls: "none" }, clients: { count: 1 } };
  const options = { requests: 5000, jobs: 1 };

  it("takes its capacity from the CPU, and gives reads and writes their own times", async () => {
    const row = {
      read_rate: 1500,
      write_rate: 500,
      read_p50_ms: 4,
      read_p99_ms: 8,
      write_p50_ms: 12,
      write_p99_ms: 20,
    };
    const { ranges, scenario, verdict } = await fit(ONE, { to: [{ ...row, cpu: 0.4 }], ...options });
    const [least, most] = ranges.capacity;
    expect([verdict, least > 4000, least <= 5000, most >= 5000, most < 7000]).toEqual(["good", true, true, true, true]);
    const { operations, notices } = await runVirtual(scenario, "duration=2s");
    expect(operations.read.latencyMs.p50 / 4).toBeCloseTo(1, 0.7);
    expect(operations.update.latencyMs.p50 / 12).toBeCloseTo(1, 0.7);
    expect(operations.update.count / operations.read.count).toBeCloseTo(1 / 3, 1);
    expect(notices.join()).not.toMatch(/Every model/);
  });

  it("keeps a model in which writes wait without using the CPU", async () => {
    const row = {
      read_rate: 500,
      write_rate: 500,
      read_p50_ms: 10,
      read_p99_ms: 20,
      write_p50_ms: 10,
      write_p99_ms: 20,
    };
    const { scenario } = await fit(ONE, { to: [{ ...row, cpu: 0.4 }], ...options });
    const [best, ...others] = scenario.fit.models;
    // If writes are free, the same CPU means half as many slots.
    expect(others.find(({ name }) => name === "costliest reads").slots / best.slots).toBeLessThan(0.65);
  });

  it("refuses the latencies of writes where there are no writes", async () => {
    await expect(fit(ONE, { to: [{ rate: 100, p50_ms: 1, write_p50_ms: 2 }] })).rejects.toThrow(/but no writes/);
  });
});
