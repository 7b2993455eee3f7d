import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { cli, readJson, scratchFolder, startCli } from "../../support/cli.js";

const QUICK = "requests: 200\nruntime: { clock: virtual }";

it("init, check and run take a newcomer to a summary and saved results", async () => {
  const cwd = scratchFolder();
  expect((await cli(["init"], { cwd })).code).toBe(0);
  expect((await cli(["check"], { cwd })).stdout).toMatch(/cluster.yaml is valid.*this takes about 10 s/s);
  const { code, stdout, stderr } = await cli(["run", "--slowdown", "0.25"], { cwd });
  expect(code).toBe(0);
  expect(stdout).toMatch(/Requests: .*p99.*crash server-2.*restart server-2.*Fidelity: (faithful|distorted)/s);
  expect(stderr).toMatch(/\d+% at .* ok/);
  const [folder] = readdirSync(join(cwd, "runs"));
  expect(folder).toMatch(/^\d{4}-\d\d-\d\d-\d{6}-cluster$/);
  expect(readJson(cwd, "runs", folder, "result.json").fidelity.hosts).toBe(8);
});

it("prints only the result with --json, and the saved scenario gives it again", async () => {
  const cwd = scratchFolder({ "cluster.yaml": QUICK, w: "recordcount=9\nupdateproportion=1" });
  const first = JSON.parse(
    (await cli(["run", "--json", "--seed", "7", "--workload", "w", "--out", "a"], { cwd })).stdout,
  );
  expect(readJson(cwd, "a/result.json")).toEqual(first);
  const second = JSON.parse((await cli(["run", "a/scenario.yaml", "--json"], { cwd })).stdout);
  expect({ ...second, wallSeconds: 0, notices: [] }).toEqual({ ...first, wallSeconds: 0, notices: [] });
});

it("never overwrites results or a scenario", async () => {
  const cwd = scratchFolder({ "cluster.yaml": QUICK });
  await cli(["run", "--out", "a"], { cwd });
  const saved = readJson(cwd, "a/result.json");
  expect(await cli(["run", "--out", "a", "--seed", "2"], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/already holds/),
  });
  expect(await cli(["init"], { cwd })).toMatchObject({ code: 2, stderr: expect.stringMatching(/already exists/) });
  expect([readJson(cwd, "a/result.json"), readFileSync(join(cwd, "cluster.yaml"), "utf8")]).toEqual([saved, QUICK]);
});

it("keeps a scenario's name from leaving the runs folder", async () => {
  const cwd = scratchFolder({ "cluster.yaml": `${QUICK}\nname: ../../<b>x` });
  await cli(["run"], { cwd });
  expect(readdirSync(join(cwd, "runs"))).toEqual([expect.stringMatching(/\d-b-x$/)]);
});

it.each([
  ["a misspelt key", "seed: 1\nservers: { cuont: 3 }", [], /^cluster.yaml:2: servers.cuont: .*Did you mean "count"/],
  ["a missing unit", "seed: 1\nduration: 10", [], /^cluster.yaml:2: duration: .*Write 10ms/],
  ["too many replicas", "seed: 1\nreplication: { factor: 6 }", [], /^cluster.yaml:2: replication.factor: .*Lower it/],
  ["a missing workload", "seed: 1\nworkload: { ycsb: gone }", [], /^cluster.yaml:2: workload.ycsb: .*Check the path/],
  ["a missing scenario", "", ["clustre.yaml"], /^clustre.yaml: .*Did you mean cluster.yaml/],
  ["an unknown flag", "", ["--sed", "1"], /unknown option '--sed'/],
  ["an output folder that is a file", QUICK, ["--out", "cluster.yaml"], /cannot write results there/],
])("%s exits 2 with no stack trace and nothing started", async (_, scenario, args, message) => {
  const cwd = scratchFolder({ "cluster.yaml": scenario });
  const { code, stdout, stderr } = await cli(["run", ...args], { cwd });
  expect([code, stdout, existsSync(join(cwd, "runs"))]).toEqual([2, "", false]);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});

it("lists policies with their options, and prints a schema", async () => {
  expect((await cli(["list"])).stdout).toMatch(/round-robin.*tars.*freshFor +100ms.*congestedAbove +5/s);
  const schema = JSON.parse((await cli(["schema"])).stdout);
  expect(schema.properties.servers.properties.slots).toMatchObject({ default: 4, minimum: 1 });
});

describe("a run that cannot finish", () => {
  it.each(["real", "virtual"])("saves partial results on Ctrl-C, on the %s clock", async (clock) => {
    const cwd = scratchFolder({ "cluster.yaml": "duration: 100h\nsample: 10s" });
    const { child, output, done } = startCli(["run", "--clock", clock, "--out", "a"], { cwd });
    await vi.waitFor(() => expect(output.stderr).toMatch(/: [1-9][\d,]* ok/), { timeout: 30_000 });
    child.kill("SIGINT");
    child.kill("SIGINT");
    expect(await done).toMatchObject({ code: 130, stdout: expect.stringMatching(/Interrupted/) });
    const { status, requests, latencyMs, throughput } = readJson(cwd, "a/result.json");
    expect(status).toBe("interrupted");
    expect(Math.min(requests.ok, latencyMs.p50)).toBeGreaterThan(0);
    expect(Math.abs(throughput / 2500 - 1)).toBeLessThan(0.3);
  });

  it("ends early in a bounded heap when far beyond the machine, and suggests a slowdown", async () => {
    const cwd = scratchFolder({ "cluster.yaml": "duration: 1h\nworkload: { rate: 5000000/s }" });
    const { code, stdout } = await cli(["run", "--json"], { cwd, nodeFlags: ["--max-old-space-size=400"] });
    const { status, fidelity } = JSON.parse(stdout);
    expect([code, status, fidelity.verdict]).toEqual([0, "overloaded", "distorted"]);
    expect(fidelity.suggestedSlowdown).toBeGreaterThanOrEqual(10);
    expect(fidelity.advice[0]).toContain(`--slowdown ${fidelity.suggestedSlowdown}`);
  });
});

it("init --like writes a starter that resembles a database", async () => {
  const cwd = scratchFolder();
  expect((await cli(["init", "--like", "mongodb"], { cwd })).code).toBe(0);
  const { stdout } = await cli(["check", "--json"], { cwd });
  expect(JSON.parse(stdout).replication.mode).toBe("primary-backup");
  expect(await cli(["init", "--like", "oracle"], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/cassandra/),
  });
});

it("--slowdown auto runs pilots, and saves the slowdown that it chose", async () => {
  const cwd = scratchFolder();
  writeFileSync(
    join(cwd, "cluster.yaml"),
    "duration: 1s\nruntime: { hosts: 1 }\nservers: { service: 200ms }\nworkload: { rate: 20/s }\n",
  );
  const { stdout, stderr } = await cli(["run", "--slowdown", "auto", "--json", "--out", "out"], { cwd });
  const { slowdown } = JSON.parse(stdout).scenario.runtime;
  expect(stderr).toContain(`Pilot at slowdown 1:`);
  expect(stderr).toContain(`auto chose ${slowdown}`);
  expect(readFileSync(join(cwd, "out/scenario.yaml"), "utf8")).toContain(`slowdown: ${slowdown}\n`);
});
