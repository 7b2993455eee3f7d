import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import * as hdr from "hdr-histogram-js";
import { expect, it } from "vitest";
import { compare, run } from "../../../src/index.js";
import { toCsv } from "../../../src/run/files/csv.js";
import { toJson } from "../../../src/run/files/json.js";
import { cli, readCsv, scratchFolder } from "../../support/cli.js";
import { NO_NATS } from "../../support/nats.js";

const QUICK = { requests: 2000, runtime: { clock: "virtual" } };

it("HdrHistogram reads the log back to the run's own figures", async () => {
  const out = scratchFolder();
  const { timeline, latencyMs } = await run(QUICK, { out });
  const reader = new hdr.HistogramLogReader(readFileSync(join(out, "latency.hlog"), "utf8"));
  const total = hdr.build();
  for (const { atMs, ok } of timeline) {
    const interval = reader.nextIntervalHistogram();
    expect([interval.startTimeStampMsec, interval.totalCount]).toEqual([atMs, ok]);
    total.add(interval);
  }
  expect(reader.nextIntervalHistogram()).toBeNull();
  expect(Math.abs(total.getValueAtPercentile(99) / 1e6 / latencyMs.p99 - 1)).toBeLessThan(0.005);
});

it.each(["threads", ...(NO_NATS ? [] : ["nats"])])(
  "--requests-csv has every request from %s, and overwrites nothing",
  async (kind) => {
    const cwd = scratchFolder({ "cluster.yaml": `requests: 700\nruntime: { kind: ${kind}, hosts: 2 }` });
    await cli(["run", "--requests-csv", "r.csv"], { cwd });
    expect(await cli(["run", "--requests-csv", "r.csv"], { cwd })).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/already exists/),
    });
    const rows = readCsv(cwd, "r.csv");
    expect([rows.length, Object.keys(rows[0]).slice(0, 3).join()]).toEqual([700, "release_ms,processing_ms,servers"]);
    expect(rows.every(({ servers, server }) => servers.split(" ").includes(server))).toBe(true);
  },
);

it("text that looks like a formula stays text in CSV, and numbers stay numbers", async () => {
  expect(toCsv([["=1+1", " @a", "-b", "x;=1", 'a,"b"', -1.5, null]])).toBe(`'=1+1,' @a,'-b,"x;=1","a,""b""",-1.5,\n`);
  const [single, grid] = [scratchFolder(), scratchFolder()];
  await run({ ...QUICK, name: "=1+1" }, { out: single });
  await compare({ ...QUICK, name: "=1+1" }, { out: grid, seeds: 1 });
  const names = [readCsv(single, "summary.csv"), readCsv(grid, "comparison.csv"), readCsv(grid, "runs.csv")].flat();
  expect(new Set(names.map(({ scenario }) => scenario))).toEqual(new Set(["'=1+1"]));
});

it("compact JSON holds the same data", () => {
  const value = { text: "[\n 1, 2 ]", numbers: [[1, -2.5e-9, null], []], words: ["a b"] };
  expect(JSON.parse(toJson(value))).toEqual(value);
});

it("`report` makes the same report again from the JSON alone", async () => {
  const out = scratchFolder();
  await compare(QUICK, { out, seeds: 2, jobs: 1, vary: { "clients.policy": ["lor", "c3"] } });
  const first = readFileSync(join(out, "report.html"), "utf8");
  for (const name of ["report.html", "runs"]) rmSync(join(out, name), { recursive: true });
  expect((await cli(["report", out])).code).toBe(0);
  expect(readFileSync(join(out, "report.html"), "utf8")).toBe(first);
});
