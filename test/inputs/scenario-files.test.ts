import { createHash } from "node:crypto";
import { appendFileSync, mkdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { run } from "../../src/index.js";
import { DIGEST_BYTES, digestOfTrace } from "../../src/inputs/trace/digest.js";
import { loadScenario } from "../../src/scenario/load.js";
import { parseOverride } from "../../src/scenario/overrides.js";
import { cli, sampleFolder, scratchFolder } from "../support/cli.js";
import { problemsOf, resolve, runWithRows } from "../support/scenarios.js";
import { valueAt } from "./curves.js";

const TRACE = "time,op,key,size\n10,get,a,100\n10,set,b,200\n10,get,b,0\n10,delete,a,0\n12,get,a,100\n13,get,c,\n";
const CLUSTER = {
  servers: { count: 1, service: "1ms" },
  clients: { count: 2 },
  workload: { values: { constant: "7B" } },
};

function traceFile(content = TRACE) {
  return join(scratchFolder({ "trace.csv": content }), "trace.csv");
}

describe("a trace", () => {
  const replay = async (set, content) => {
    const { result, rows } = await runWithRows(CLUSTER, { "workload.trace": traceFile(content), ...set });
    return { result, rows: rows.sort((first, second) => first.release_ms - second.release_ms) };
  };

  it("is replayed by timestamp, with rows that share one spread over its tick", async () => {
    const { result, rows } = await replay({ "workload.trace.speed": 2 }, gzipSync(TRACE));
    expect(rows.map((row) => [row.release_ms, row.operation, row.size_bytes])).toEqual([
      ...[
        [0, "read", 100],
        [125, "update", 200],
        [250, "read", 200],
      ],
      ...[
        [375, "delete", 0],
        [1000, "read", 0],
        [1500, "read", 7],
      ],
    ]);
    expect([result.clients.notFound, result.measuredMs]).toEqual([1, 2000]);
  });

  it.each([
    [{ "workload.rate": "1000/s" }, 3000],
    [{ "workload.threads": 3 }, 1500],
  ])("is replayed whole under %j", async (set, lengthMs) => {
    const keys = Array.from({ length: 3000 }, (_, key) => key);
    const { result, rows } = await replay(set, keys.join("\n"));
    expect(rows.map(({ key }) => key).sort((first, second) => first - second)).toEqual(keys);
    expect([result.measuredMs, result.fidelity.verdict]).toEqual([expect.closeTo(lengthMs, -2), "virtual"]);
  });

  it("is cut short by a number of requests or a duration", async () => {
    expect((await replay({ requests: 5 })).result.requests).toMatchObject({ issued: 5, ok: 5 });
    expect((await replay({ duration: "1s" })).result.requests).toMatchObject({ issued: 4, ok: 4 });
  });

  it("is read and hashed only as far as it is replayed", async () => {
    // The rest is a terabyte of zeros, which take no room on disk.
    const file = traceFile(`time,key\n${Array.from({ length: 2000 }, (_, second) => `${second},k\n`).join("")}`);
    truncateSync(file, 2 ** 40);
    for (const length of [{ requests: 10 }, { duration: "9500ms" }]) {
      const { result } = await runWithRows(CLUSTER, { "workload.trace": file, ...length });
      expect(result.requests.ok).toBe(10);
      expect(result.scenario.workload.trace.found.digest).toBe(await digestOfTrace(file));
      expect((await resolve(result.scenario)).scenario).toEqual(result.scenario);
    }
  });

  it("is known by all the bytes that are replayed, however long it is", async () => {
    const [row, rowCount] = [`a,${"x".repeat(2 ** 15)}\n`, DIGEST_BYTES / 2 ** 15];
    const file = traceFile(`key,note\n${row.repeat(rowCount)}`);
    appendFileSync(file, "b,x\n");
    const whole = `sha256:${createHash("sha256").update(readFileSync(file)).digest("hex").slice(0, 16)}`;
    const { scenario } = await resolve({ workload: { trace: file } });
    const { replayedDigest, ...found } = scenario.workload.trace.found;
    expect(replayedDigest).toBe(whole);
    const withWholeDigest = { requests: 1, workload: { trace: { file, found: { ...found, digest: whole } } } };
    expect((await resolve(withWholeDigest)).scenario.requests).toBe(1);

    truncateSync(file, "key,note\n".length + row.length * rowCount);
    appendFileSync(file, "c,x\n");
    expect(await problemsOf(() => resolve({ ...scenario, requests: 1 }))).toEqual([
      expect.stringMatching(/has changed/),
    ]);
  });

  it("goes on, and ends, through a client's crash", async () => {
    const keys = Array.from({ length: 2000 }, (_, key) => key).join("\n");
    const faults = [{ at: "100ms", crash: "client-1", for: "100ms" }];
    for (const pace of [{ "workload.threads": 2 }, { "workload.rate": "2000/s" }]) {
      const { result, rows } = await replay({ ...pace, faults }, keys);
      expect(rows.some(({ client, release_ms }) => client === "client-1" && release_ms > 900)).toBe(true);
      expect([result.requests.ok > 1200, result.serverTimeline.load[0].length < 10]).toEqual([true, true]);
    }
  });

  it("from a flag replaces the scenario's length, and the saved scenario runs again", async () => {
    const cwd = scratchFolder({ "cluster.yaml": "duration: 1ms\nruntime: { clock: virtual }", "t.csv": TRACE });
    const first = JSON.parse((await cli(["run", "--trace", "t.csv", "--out", "out", "--json"], { cwd })).stdout);
    expect(first.requests.ok).toBe(6);
    expect((await run(join(cwd, "out", "scenario.yaml"))).latencyMs).toEqual(first.latencyMs);
  });

  it.each([
    [["workload.trace={}"], /workload.trace: names no file/],
    [["workload.trace=nowhere.csv"], /there is no file .*nowhere.csv/],
    [["workload.trace=FILE", "workload.skew={}"], /Remove workload.skew/],
    [["workload.trace=FILE", "servers.storage.cache.start=warm"], /no cache can start warm/],
    [["workload.trace=FILE", "workload.trace.colums.key=id"], /Did you mean "columns"/],
  ])("is refused with %j", async (sets, message) => {
    const file = traceFile();
    expect(await problemsOf(() => resolve({}, ...sets.map((set) => set.replace("FILE", file))))).toEqual([
      expect.stringMatching(message),
    ]);
  });
});

describe("measurements", () => {
  it("are read from beside the scenario, and become part of it", async () => {
    const folder = scratchFolder({
      "cluster.yaml": `requests: 4000\nnetwork: { regions: { eu: [servers], us: [clients] }, roundTrips: data/rtt.csv }\nservers: { slots: 99, service: { file: data/ms.txt, unit: ms } }\nworkload: { rate: 100/s }`,
    });
    mkdirSync(join(folder, "data"));
    writeFileSync(join(folder, "data/rtt.csv"), ",eu,us\neu,,80\nus,,\n");
    writeFileSync(join(folder, "data/ms.txt"), Array.from({ length: 1001 }, (_, step) => step / 10).join("\n"));
    const { latencyMs, scenario } = await run(join(folder, "cluster.yaml"), { set: { "runtime.clock": "virtual" } });
    expect([latencyMs.p50, latencyMs.p99]).toEqual([expect.closeTo(130, -0.7), expect.closeTo(179, -0.3)]);
    expect(JSON.stringify(scenario)).not.toContain("data/");
    expect((await resolve(scenario)).scenario).toEqual(scenario);
  });

  it("may be the histogram log that a run saved", async () => {
    const out = join(scratchFolder(), "out");
    const { latencyMs } = await run({ requests: 1000, runtime: { clock: "virtual" } }, { out });
    const { scenario } = await resolve({ servers: { service: { file: join(out, "latency.hlog") } } });
    const curve = scenario.servers.service.percentiles.map(([percent, time]) => [percent, Number.parseFloat(time)]);
    expect(valueAt(curve, 49.99) / latencyMs.p50).toBeCloseTo(1, 2);
    expect(valueAt(curve, 98.99) / latencyMs.p99).toBeCloseTo(1, 2);
  });

  it("may name regions as published tables do", async () => {
    const [near, far] = ["US East (N. Virginia)", "São Paulo, Brazil"];
    const folder = scratchFolder({ "rtt.csv": `Source,${near},"${far}"\n${near},,120\n` });
    const { result } = await runWithRows({
      network: { regions: [near, far], roundTrips: join(folder, "rtt.csv"), delay: "0ms" },
      servers: { count: 2, service: "1ms" },
      clients: { count: 1, policy: "random" },
      workload: { threads: 1 },
      duration: "2s",
      faults: [{ at: "1s", slow: `${far}.servers`, factor: 5 }],
    });
    expect(result.servers.map(({ region }) => region)).toEqual([near, far]);
    expect(result.latencyMs.max).toBeCloseTo(125, 0);
  });

  it("that cannot be read are reported at their field, along with every other problem", async () => {
    const folder = scratchFolder({ "cluster.yaml": "network:\n  delay: { file: gone.hgrm }\nseed: -1" });
    expect(
      await problemsOf(() =>
        loadScenario(join(folder, "cluster.yaml"), [parseOverride("servers.service={ file: a, units: ms }")]),
      ),
    ).toEqual([
      expect.stringMatching(/servers.service.units: unknown field. Did you mean "unit"/),
      expect.stringMatching(/cluster.yaml:2: network.delay.file: there is no file/),
      expect.stringMatching(/cluster.yaml:3: seed/),
    ]);
  });
});

const traces = sampleFolder("traces");

it.skipIf(!traces).each([
  ["cloudPhysicsIO.oracleGeneral.bin", "128MiB", 93_374],
  ["cloudPhysicsIO.csv", "1024MiB", 71_702],
])("a server with one slot misses on %s with %s as libCacheSim's LRU does", async (name, size, misses) => {
  const set = { "workload.trace.file": join(traces, name), "servers.storage.cache.size": size };
  expect((await run("scenarios/replay.yaml", { set })).servers[0].cache).toMatchObject({
    misses,
    hits: 113_872 - misses,
  });
});
