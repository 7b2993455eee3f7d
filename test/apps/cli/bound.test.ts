import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { run } from "../../../src/index.js";
import * as offline from "../../../src/offline/index.js";
import { solveBound } from "../../../src/offline/solve.js";
import { chartsOn, NO_BROWSER, openPage } from "../../support/browser.js";
import { cli, readCsv, scratchFolder } from "../../support/cli.js";
import { problemsOf, resolve } from "../../support/scenarios.js";

const SCENARIO = "scenarios/scheduling.yaml";
const SHORT = { requests: 300, "runtime.clock": "virtual", "diagnostics.bound": true };

it("a run's bound is the one that `bound` finds from its requests", async () => {
  const cwd = scratchFolder();
  const expectations = ["bound.stretch.ratio >= 1"];
  const result = await run(SCENARIO, { set: { ...SHORT, expect: expectations }, requestsCsv: join(cwd, "r.csv") });
  const { code, stdout } = await cli(["bound", "r.csv", "--weight", "stretch", "--json", "--out", "a"], { cwd });
  const { bound, schedule } = JSON.parse(stdout);
  const worst = Math.max(...readCsv(cwd, "r.csv").map((row) => row.latency_ms / row.processing_ms));
  expect([code, result.expectations[0].verdict]).toEqual([0, "met"]);
  expect([result.bound.stretch.lowerBound, schedule.objective, result.bound.stretch.worst / worst]).toEqual(
    [bound, bound, 1].map((value) => expect.closeTo(value, 4)),
  );
  expect(readCsv(cwd, "a/schedule.csv")).toHaveLength(schedule.pieces);
});

it.skipIf(NO_BROWSER)("the report draws the schedule", async () => {
  const rows = Array.from({ length: 30 }, (_, row) => `${row},${1 + (row % 4)},1 2 3`);
  const cwd = scratchFolder({ "r.csv": ["release_ms,processing_ms,servers", ...rows].join("\n") });
  expect((await cli(["bound", "r.csv", "--out", "a"], { cwd })).code).toBe(0);
  const { page, trouble } = await openPage(join(cwd, "a/report.html"));
  const charts = await chartsOn(page);
  expect([charts[0].title, charts.filter(({ isDrawn, spilled }) => !isDrawn || spilled.length > 0), trouble]).toEqual([
    expect.stringMatching(/preemptive schedule/),
    [],
    [],
  ]);
});

it.each([
  // Three requests of 2 ms on two servers: 3 ms if one may be split between them, and 4 if not.
  ["preemptive", 3, 3],
  ["linear", 3, undefined],
  ["integer", 3, undefined],
  ["integer-unsplit", 4, 4],
  ["single-simple", 3, 4],
])("the method %s gives the bound %s and a schedule of %s", async (method, bound, objective) => {
  const requests = Array(3).fill({ releaseMs: 0, processingMs: 2, servers: [1, 2] });
  const answer = await solveBound({ requests, weight: "flow", method, timeLimitMs: 60_000, unitMs: 1 }, () => {});
  expect([answer.bound, answer.schedule?.objective, answer.eft]).toEqual([
    expect.closeTo(bound, 6),
    objective && expect.closeTo(objective, 6),
    4,
  ]);
});

it.each([
  ["0,1,1\n-2,1,1", [], /^r.csv:3: release_ms: -2 is not a time/m],
  ["0,1,1\n0,2,1", ["--method", "single-unit"], /^r.csv: row 2: /m],
  ["0,1,1", ["--weight", "strech"], /Did you mean "stretch"/],
])("refuses %j with %j, and leaves nothing behind", async (rows, flags, message) => {
  const cwd = scratchFolder({ "r.csv": `release_ms,processing_ms,servers\n${rows}` });
  expect(await cli(["bound", "r.csv", ...flags], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(message),
  });
  expect(readdirSync(cwd, { recursive: true }).filter((name) => name !== "runs")).toEqual(["r.csv"]);
});

it("says why a scenario can have no bound, or a run", async () => {
  const scenario = {
    servers: { fluctuation: {} },
    workload: { mix: { update: 1 } },
    duration: "1h",
    diagnostics: { bound: true },
  };
  expect(await problemsOf(() => resolve(scenario))).toEqual([
    expect.stringMatching(/4 slots.*change speed.*draws its own.*one read.*at most 100000 requests/),
  ]);
  const { bound, notices } = await run(SCENARIO, { set: { ...SHORT, "clients.timeout": "5ms" } });
  expect([bound, notices]).toEqual([null, [expect.stringMatching(/There is no bound.*did not succeed/)]]);
});

it("tailrace/offline exports only what is promised", () => {
  expect(Object.keys(offline).sort().join()).toBe(
    "integerProgramBound,preemptiveBound,preemptiveSchedule,singleSimple,singleUnit,verifySchedule",
  );
});
