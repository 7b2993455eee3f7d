import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { OperationSource } from "../../src/model/workload/operation-source.js";
import { planRun } from "../../src/run/plan.js";
import { loadScenario } from "../../src/scenario/load.js";
import { parseOverride } from "../../src/scenario/overrides.js";
import { cliResult, sampleFolder, scratchFolder } from "../support/cli.js";
import { fakeContext } from "../support/fake-context.js";
import { problemsOf, runVirtual } from "../support/scenarios.js";

async function load(properties, ...sets) {
  const folder = scratchFolder({ "s.yaml": "duration: 7s\nworkload: { ycsb: w, load: 0.3 }", w: properties });
  return await loadScenario(
    join(folder, "s.yaml"),
    sets.map((set) => parseOverride(set)),
  );
}

it("keeps YCSB's defaults for what a file leaves out", async () => {
  const { scenario } = await load("recordcount=5\nreadproportion=1");
  expect(planRun({ scenario, plugins: [] }).settings.workload.mix.update).toBeCloseTo(0.0476, 4);
  expect(scenario).toMatchObject({
    duration: "7s",
    workload: {
      load: 0.3,
      keys: { count: 5, distribution: "uniform" },
      values: { fields: { count: 10, size: "100B" } },
      scanLength: { min: 1, max: 1000 },
    },
  });
  expect(scenario.workload).not.toHaveProperty("ycsb");
});

it("reads every form of the properties syntax", async () => {
  const clean = "recordcount=1000\noperationcount=50\nreadproportion=0.5\nrequestdistribution=latest";
  const messy =
    "\ufeff! note\r\n  # note\r\nrecordcount=1\r\n\r\nRecordCount : 10\\\r\n   00 \r\noperationcount\t50\r\n" +
    "readproportion = .5\t\r\nrequestdistribution=Latest";
  expect((await load(messy)).scenario).toEqual((await load(clean)).scenario);
});

it.each([
  ["operationcount=9", { requests: 9, workload: { load: 0.3 } }],
  ["operationcount=0\nmaxexecutiontime=3", { duration: "3s" }],
  ["operationcount=9\nmaxexecutiontime=3", { requests: 9, timeLimit: "3s" }],
  ["threadcount=4", { workload: { threads: 4 } }],
  ["recordcount=9\ndeleteproportion=0.1", { workload: { mix: { read: 0.95, delete: 0.1 } } }],
  ["recordcount=9\nmixgraph=false\nzipfianconstant=0.99\nqueryproportion=0.0", { workload: { keys: { count: 9 } } }],
  ["target=100", { workload: { rate: "100/s" } }],
  ["threadcount=4\ntarget=100", { workload: { threads: 4, throttle: "100/s" } }],
  ["insertstart=10\ninsertcount=5", { workload: { keys: { start: 10, span: 5 } } }],
  [
    "requestdistribution=hotspot\nhotspotdatafraction=0.05",
    { workload: { keys: { distribution: { hotspot: { keys: 0.05, operations: 0.8 } } } } },
  ],
  [
    "requestdistribution=exponential\nexponential.frac=0.5",
    { workload: { keys: { distribution: { exponential: { percentile: 95, fraction: 0.5 } } } } },
  ],
])("translates %j", async (properties, fields) => {
  expect((await load(properties)).scenario).toMatchObject(fields);
});

it("lets --set override the file", async () => {
  const { scenario } = await load(
    "operationcount=9\nmaxexecutiontime=3\nthreadcount=4\ntarget=5",
    "duration=9s",
    "workload.rate=1/s",
  );
  expect(Object.keys({ ...scenario, ...scenario.workload })).not.toEqual(
    expect.arrayContaining([expect.stringMatching(/^(requests|timeLimit|threads|throttle)$/)]),
  );
  expect([scenario.duration, scenario.workload.rate]).toEqual(["9s", "1/s"]);
});

it("lists what it ignores in one notice", async () => {
  expect((await load("recordcount=1\ntable=x\nreadproportoin=1")).notices.at(-1)).toMatch(
    /^Ignored in .*w: table, readproportoin \(did you mean readproportion\?\)\.$/,
  );
});

it.each([
  ["requestdistribution=gaussian", /w:2: requestdistribution: "gaussian" is not supported/],
  ["readproportion=0,5", /w:2: readproportion: .*decimals with a point/],
  ["recordcount=10 # ten", /w:2: recordcount: .*line of its own/],
  ["recordcount=", /w:2: recordcount: "" is not a number/],
  ["updateproportion=-1", /w:2 \(updateproportion\): workload.mix.update: .*at least 0/],
  ["readproportion=0\nupdateproportion=0", /w:2 \(readproportion\): workload.mix: no operation/],
  ["minscanlength=2000", /w:2 \(minscanlength\): .*above the longest scan/],
  ["mixgraph=true", /w:2: mixgraph: "true" cannot be honoured/],
  ["queryproportion=0.2", /w:2: queryproportion: .*no such operation/],
  ["zipfianconstant=1.2", /w:2: zipfianconstant: .*fixed at 0.99/],
  ["dotransactions=false", /w:2: dotransactions: .*load phase/],
  ["batch.size=10", /w:2: batch.size: .*sent alone/],
  ["workload=site.ycsb.workloads.TimeSeriesWorkload", /w:2: workload: .*only YCSB's core workload/],
  ["colour=red", /w:1: has no YCSB properties/],
])("refuses %j", async (properties, message) => {
  expect(await problemsOf(() => load(`# A comment.\n${properties}`))).toEqual([expect.stringMatching(message)]);
});

it.each([
  ["readallfields=false", /whole record/],
  ["insertorder=ordered", /hashes every key/],
  ["workload=org.example.MyWorkload", /run as YCSB's core workload/],
])("says how %s differs here", async (property, notice) => {
  expect((await load(`recordcount=1\n${property}`)).notices[1]).toMatch(notice);
});

it("holds 500 million records in no memory", async () => {
  const workload = join(
    scratchFolder({ w: "recordcount=500000000\noperationcount=500\nrequestdistribution=latest" }),
    "w",
  );
  const { requests, clients } = await cliResult({ runtime: { clock: "virtual" } }, "--workload", workload);
  expect([requests.ok, clients.notFound]).toEqual([500, 0]);
});

const samples = sampleFolder("ycsb");

describe.skipIf(samples === undefined)("YCSB's own files", () => {
  // The hottest key of a scrambled zipfian gets 1 / 26.469 of the draws, and a little more from collisions.
  // With inserts to come, some draws are repeated, which raises that share further.
  it.each([
    ["workloada", { read: 0.5, update: 0.5 }, 144],
    ["workloadb", { read: 0.95, update: 0.05 }, 144],
    ["workloadc", { read: 1 }, 144],
    ["workloadd", { read: 0.95, insert: 0.05 }, "newest"],
    ["workloade", { scan: 0.95, insert: 0.05 }, Number(6284781860667377211n % 1101n)],
    ["workloadf", { read: 0.5, readModifyWrite: 0.5 }, 144],
    ["workload_template", { read: 0.95, update: 0.05 }, Number(6284781860667377211n % 1000001n)],
  ])("%s has the right mix and popularity", async (name, mix, hottest) => {
    const file = join(samples, name);
    const scenario = { workload: { load: 0.4 } };
    const length = name === "workload_template" ? ["requests=1000"] : [];
    // The clock does not affect the mix, so only the workloads with scans and read-modify-writes start workers.
    const result = /^workload[ef]$/.test(name)
      ? await cliResult(scenario, "--workload", file)
      : await runVirtual(scenario, `workload.ycsb=${file}`, ...length);
    expect(result.requests).toMatchObject({ issued: 1000, ok: 1000 });
    for (const [kind, { count }] of Object.entries(result.operations)) {
      const share = mix[kind] ?? 0;
      expect(Math.abs(count - 1000 * share)).toBeLessThanOrEqual(4 * Math.sqrt(1000 * share * (1 - share)));
    }

    const { workload } = planRun({ scenario: result.scenario, plugins: [] }).settings;
    const counts = new Map();
    let draws = 0;
    for (let seed = 0; seed < 100; seed++) {
      const source = new OperationSource(fakeContext({ seed }), workload, { index: 0, count: 1 }, seed);
      let newest = workload.keys.count - 1;
      for (let drawn = 0; drawn < 1000; drawn++) {
        const operation = source.next(0);
        const { kind, key } = operation;
        if (kind === "insert") {
          source.watchInsert(operation, () => {})("ok");
          newest = key;
        } else {
          const label = hottest === "newest" && key === newest ? "newest" : key;
          counts.set(label, (counts.get(label) ?? 0) + 1);
          draws++;
        }
      }
    }
    const [[top, count]] = [...counts].sort(([, a], [, b]) => b - a);
    expect(top).toBe(hottest);
    expect(count / draws).toBeCloseTo(hottest === "newest" ? 0.129 : 0.0385, 2);
  });
});

describe.skipIf(samples === undefined)("the files of YCSB's forks", () => {
  const run = (name) => runVirtual({}, `workload.ycsb=${join(samples, name)}`, "requests=1000");
  const names = samples === undefined ? [] : readdirSync(samples);

  it.each(names.filter((name) => !/^workload|mixgraph/.test(name)))("%s runs", async (name) => {
    expect((await run(name)).requests).toMatchObject({ issued: 1000, ok: 1000 });
  });

  it("MixGraph is refused by the properties that make it", async () => {
    const fields = (await problemsOf(() => run("go-ycsb_mixgraph-run"))).map((line) => line.split(": ")[1]);
    expect(fields).toEqual(["fieldlengthdistribution", "mixgraph"]);
  });
});
