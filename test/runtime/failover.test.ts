import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { problemsOfChaosRun } from "../../bench/chaos-run.js";
import { run } from "../../src/index.js";
import { cli, readJson, scratchFolder } from "../support/cli.js";
import { NO_NATS } from "../support/nats.js";

const SET = {
  network: { delay: "1ms" },
  replication: {
    mode: "primary-backup",
    heartbeat: "50ms",
    electionTimeout: "400ms",
    logEntries: 30,
    hints: { targets: "all" },
  },
  servers: { count: 3, service: "1ms", storage: { cache: { size: "20kB" } } },
  clients: { count: 2, timeout: "2s" },
  workload: { rate: "200/s", mix: { read: 1, update: 1 }, keys: { count: 40 } },
  checks: { consistency: true },
};

describe.each(["threads", ...(NO_NATS ? [] : ["nats"])])("on %s", (kind) => {
  it("real kills of the primary, of a client and then of every server lose no write, and leave no file", async () => {
    const faults = [
      { at: "0.7s", crash: "primary", for: "1.3s" },
      { at: "1.6s", crash: "client-1" },
      { at: "3.4s", crash: "all" },
    ];
    const cwd = scratchFolder({
      "cluster.yaml": JSON.stringify({
        ...SET,
        duration: "3.5s",
        drain: "0s",
        runtime: { kind, hosts: "each" },
        faults,
      }),
    });
    const TMPDIR = scratchFolder();
    const { code } = await cli(["run", "--out", "out"], { cwd, env: { TMPDIR } });
    const { consistency, requests, replicaSets, status } = readJson(cwd, "out", "result.json");
    expect([code, status, readdirSync(TMPDIR)]).toEqual([0, "complete", []]);
    expect(consistency).toMatchObject({ verdict: "linearizable", lostWrites: 0 });
    expect(replicaSets[0].primaries.length).toBeGreaterThan(1);
    // The killed client's last steps come from its journal. The kill may fall between counting one and recording it.
    const history = readFileSync(join(cwd, "out", "history.edn"), "utf8");
    const invocations = history.match(/:invoke/g).length;
    const keysReadBack = new Set(history.match(/(?<=:ok.*:write, :value \[)\d+/g)).size;
    expect([0, 1]).toContain(requests.issued + keysReadBack - invocations);
    expect(invocations).toBe(consistency.operations);
  });

  it("reject, stepDown, pause and partition take effect, and no fault costs a replica set its consistency", async () => {
    const faults = [
      { at: "0.3s", reject: "primary", for: "300ms" },
      { at: "0.3s", degrade: "all", channel: "hints", loss: 0.5, repeat: 0.5, jitter: "50ms" },
      { at: "0.7s", stepDown: "primary" },
      { at: "0.9s", slow: "all", factor: 5, for: "200ms" },
      { at: "0.9s", dropCache: "all" },
      { at: "1.2s", pause: "primary", for: "1.2s" },
      { at: "2.8s", partition: "primary", oneWay: true, for: "1.2s" },
    ];
    const result = await run({ ...SET, duration: "4.3s", runtime: { kind, hosts: 2 }, faults });
    expect(problemsOfChaosRun(result)).toEqual([]);
    expect(result.replicaSets[0].primaries.length).toBeGreaterThanOrEqual(3);
    expect(result.requests.rejected).toBeGreaterThan(20);
    expect(result.hints.applied).toBeGreaterThan(50);
  });

  // A busy machine can only add latency, so each effect is shown by a lower bound that is far above any lateness.
  it("slow, degrade and dropCache take effect, and the first two are undone", async () => {
    const { phases, servers } = await run({
      duration: "1.8s",
      runtime: { kind, hosts: 2 },
      servers: { count: 1, slots: 100, service: "1ms", storage: { cache: { size: "1MB", start: "warm" } } },
      clients: { count: 1 },
      workload: { rate: "200/s", keys: { count: 10, distribution: "sequential" } },
      faults: [
        { at: "0s", slow: "server-1", factor: 200, for: "500ms" },
        { at: "0.5s", degrade: "server-1", oneWay: true, delay: "200ms", for: "700ms" },
        { at: "1.2s", dropCache: "server-1" },
      ],
      phases: Object.entries({
        slow: "0.1s",
        afterSlow: "0.4s",
        degraded: "0.7s",
        afterDegraded: "1s",
        restored: "1.4s",
      }).map(([name, at]) => ({ name, at })),
    });
    const medianMs = Object.fromEntries(phases.map(({ name, latencyMs }) => [name, latencyMs.p50]));
    expect(medianMs.slow).toBeGreaterThanOrEqual(200);
    expect(medianMs.degraded).toBeGreaterThanOrEqual(200);
    expect(medianMs.restored).toBeLessThan(150);
    // The cache starts with every key, so only dropCache can send a read to the disk.
    expect(servers[0].disk.reads).toBeGreaterThanOrEqual(10);
  });

  it("a trace is replayed whole, by timestamp and in a closed loop", async () => {
    const rows = Array.from({ length: 600 }, (_, row) => `${row},k${row % 50}`);
    const trace = join(scratchFolder({ "trace.csv": `time_ms,key\n${rows.join("\n")}` }), "trace.csv");
    const scenario = {
      runtime: { kind, hosts: 2 },
      servers: { count: 1, service: "200us", storage: {} },
      workload: { trace },
    };
    for (const { requests, servers } of await Promise.all(
      [{}, { "workload.threads": 4 }].map((set) => run(scenario, { set })),
    )) {
      expect([requests.ok, servers[0].disk.reads]).toEqual([600, 50]);
    }
  });
});

it("a violation exits with 1, shows its witness, and says how to replay it", async () => {
  const unsafe = {
    ...SET,
    duration: "3s",
    runtime: { clock: "virtual" },
    faults: [{ at: "2s", partition: "primary" }],
  };
  const cwd = scratchFolder({ "cluster.yaml": JSON.stringify(unsafe) });
  const flags = ["--set", "replication.writeConcern=one"];
  const single = await cli(["run", ...flags, "--out", "my run"], { cwd });
  expect(single).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/VIOLATED.*\n +Client +did/),
    stderr: expect.stringContaining('\nTo replay it: tailrace run "my run/scenario.yaml"'),
  });
  const many = await cli(["compare", ...flags, "--seeds", "2"], { cwd });
  expect(many).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Seed 1 violated consistency. To replay it: tailrace run runs\/\S+scenario.yaml/),
  });
});
