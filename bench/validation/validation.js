// Needs mongod, etcd, redis-server and redis-benchmark on the path. docs/studies/validation.md has the method.
import { execFile } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { fit, run } from "../../dist/index.js";
import { inScratchFolder, mean, printRow, report } from "../harness.js";
import { closedLoop } from "./load-test.js";
import { etcdCall, eventually, startEtcd, startMongo, startRedis, withMongo, withServers } from "./stores.js";

const FITTED_THREADS = [1, 4, 16];
const UNSEEN_THREADS = [2, 8, 32];
const PASSES = 2;
const PASS_MS = 2000;
const RECORDS = 200_000;
const HAND_OVER_THREADS = 8;
const HAND_OVER_AT_MS = 4000;
const PREDICTION_SEEDS = 20;
const VALUE = "v".repeat(1000);
const ONE_SERVER = { servers: { count: 1 }, clients: { count: 1 } };

const anyOf = (count) => Math.floor(Math.random() * count);
const percent = (share) => `${share > 0 ? "+" : ""}${(100 * share).toFixed(0)}%`;
const short = (value) => Number(value.toPrecision(3)).toLocaleString("en-US");
const rangeOf = (values) =>
  `${short(mean(values))} (${short(Math.min(...values))} to ${short(Math.max(...values))}, n=${values.length})`;
const runVirtual = (scenario, set) => run(scenario, { set: { "runtime.clock": "virtual", ...set } });

/** The loads take turns, so that a drift in the machine's speed affects them alike. */
async function measureLoads(measure) {
  await measure(8);
  const rows = [];
  for (let pass = 0; pass < PASSES; pass++) {
    for (const threads of [...FITTED_THREADS, ...UNSEEN_THREADS].sort((first, second) => first - second))
      rows.push(await measure(threads));
  }
  return rows;
}

const measureCalls = (call) => measureLoads(async (threads) => (await closedLoop(threads, sleep(PASS_MS), call)).row);

async function fitAndPredict(store, rows) {
  const { scenario, verdict, wallSeconds } = await fit(ONE_SERVER, {
    to: rows.filter(({ threads }) => FITTED_THREADS.includes(threads)),
  });
  console.log(`  ${store}: the fit is ${verdict}, after ${wallSeconds} s. Slots: ${scenario.servers.slots}.`);
  printRow("Store", "Threads", "Fitted to", "Throughput", "Predicted", "p99 (ms)", "Predicted");
  const errors = [];
  for (const threads of new Set(rows.map((row) => row.threads))) {
    const real = (figure) => rows.filter((row) => row.threads === threads).map((row) => row[figure]);
    const { throughput, latencyMs } = await runVirtual(scenario, { "workload.threads": threads, requests: 100_000 });
    const [throughputError, p99Error] = [
      throughput / mean(real("throughput")) - 1,
      latencyMs.p99 / mean(real("p99_ms")) - 1,
    ];
    const isUnseen = UNSEEN_THREADS.includes(threads);
    printRow(
      store,
      threads,
      isUnseen ? "No" : "Yes",
      real("throughput").map(short).join(" and "),
      `${short(throughput)} (${percent(throughputError)})`,
      real("p99_ms").map(short).join(" and "),
      `${short(latencyMs.p99)} (${percent(p99Error)})`,
    );
    if (isUnseen) errors.push([Math.abs(throughputError), Math.abs(p99Error)]);
  }
  const [throughput, p99] = [0, 1].map((index) => Math.max(...errors.map((pair) => pair[index])));
  report(
    `${store}, unseen loads within 15% on throughput and 30% on p99`,
    `${percent(throughput)} and ${percent(p99)}`,
    throughput <= 0.15 && p99 <= 0.3,
  );
  return scenario;
}

/** An outage is the longest time without an acknowledged write. */
async function compareOutages(store, kills, measureOutageMs, replication) {
  const real = [];
  for (let kill = 0; kill < kills; kill++) real.push(await measureOutageMs());
  const scenario = {
    ...{
      duration: "40s",
      replication,
      servers: { count: 3, service: "1ms" },
      workload: { rate: "200/s", mix: { update: 1 } },
    },
    ...{ clients: { count: 1, timeout: "100ms" }, faults: [{ at: "5s", crash: "primary" }] },
  };
  const predicted = [];
  for (let seed = 1; seed <= PREDICTION_SEEDS; seed++)
    predicted.push((await runVirtual(scenario, { seed })).recoveries[0].unavailableMs);
  const error = mean(predicted) / mean(real) - 1;
  report(
    `${store}, mean outage in ms within 30%`,
    `real ${rangeOf(real)}, predicted ${rangeOf(predicted)}: ${percent(error)}`,
    Math.abs(error) <= 0.3,
  );
}

/** Writes until some time after the first write that follows the kill. */
async function outageOfKill(primary, write) {
  const killed = sleep(1000 + anyOf(1000))
    .then(() => primary.stop())
    .then(() => eventually(write))
    .then(() => sleep(500));
  const { outageMs } = await closedLoop(2, killed, () => write().finally(() => sleep(5)));
  primary.start();
  return outageMs;
}

async function redis(folder) {
  const rows = await withServers(await startRedis(folder), async ([{ port }]) => {
    const benchmark = async (test, threads, requests) => {
      const args = [
        "-h",
        "127.0.0.1",
        "-p",
        port,
        "-t",
        test,
        "-c",
        threads,
        "-n",
        requests,
        "-r",
        10_000,
        "-d",
        1000,
        "--csv",
      ];
      const { stdout } = await promisify(execFile)("redis-benchmark", args.map(String));
      const [, throughput, mean_ms, , p50_ms, p95_ms, p99_ms] = JSON.parse(`[${stdout.trim().split("\n").at(-1)}]`).map(
        Number,
      );
      return { threads, throughput, mean_ms, p50_ms, p95_ms, p99_ms };
    };
    await sleep(1000);
    await benchmark("set", 8, 50_000);
    return measureLoads((threads) => benchmark("get", threads, 60_000));
  });
  await fitAndPredict("Redis", rows);
}

async function etcd(folder) {
  const keyOf = (index) => btoa(`key${index}`);
  const put = (member, index, timeoutMs) =>
    etcdCall(member, "kv/put", { key: keyOf(index), value: btoa(VALUE) }, timeoutMs);
  const rows = await withServers(await startEtcd(folder, 1), async ([member]) => {
    await eventually(() => put(member, 0));
    await Promise.all(Array.from({ length: 200 }, (_, index) => put(member, index)));
    return measureCalls(() => etcdCall(member, "kv/range", { key: keyOf(anyOf(200)) }));
  });
  await fitAndPredict("etcd", rows);
  await withServers(await startEtcd(folder, 3), (members) => {
    const measureOutageMs = async () => {
      for (const member of members) await eventually(() => put(member, 0, 500));
      const statuses = await Promise.all(
        members.map(async (member) => JSON.parse(await etcdCall(member, "maintenance/status", {}))),
      );
      const leader = members[statuses.findIndex(({ header, leader: id }) => header.member_id === id)];
      const follower = members.find((member) => member !== leader);
      return outageOfKill(leader, () => put(follower, 0, 100));
    };
    // etcd's defaults. Its election timeout is drawn from one to two times the setting.
    return compareOutages("etcd", 8, measureOutageMs, {
      mode: "primary-backup",
      heartbeat: "100ms",
      electionTimeout: "1s",
      electionJitter: 1,
    });
  });
}

const recordsOf = (client) => client.db("bench").collection("records");
const readFrom = (client) => () => recordsOf(client).findOne({ _id: anyOf(RECORDS) });

async function fill(client) {
  for (let first = 0; first < RECORDS; first += 5000) {
    await recordsOf(client).insertMany(
      Array.from({ length: 5000 }, (_, step) => ({ _id: first + step, value: VALUE })),
    );
  }
}

async function restart(server) {
  await server.stop("SIGTERM");
  server.start();
}

/** What one read costs more when its page is not cached, and how large a page is, from the cache's own counters. */
async function measureMisses(client) {
  const cacheOf = async () => (await client.db("admin").command({ serverStatus: 1 })).wiredTiger.cache;
  const timeReads = async () => {
    const startMs = performance.now();
    for (let read = 0; read < 1500; read++) await recordsOf(client).findOne({ _id: (read * 7919) % RECORDS });
    return performance.now() - startMs;
  };
  const before = await cacheOf();
  const coldMs = await timeReads();
  const after = await cacheOf();
  const [pages, bytes] = ["pages", "bytes"].map(
    (unit) => after[`${unit} read into cache`] - before[`${unit} read into cache`],
  );
  return { missMs: Math.max(0.001, (coldMs - (await timeReads())) / pages), pageBytes: Math.round(bytes / pages) };
}

/** Throughput in the first second and the first five after a hand-over, as a share of that before it. */
function sharesAfter(windows) {
  const at = HAND_OVER_AT_MS / 500;
  return [2, 10].map((count) => mean(windows.slice(at, at + count)) / mean(windows.slice(2, at)));
}

async function compareHandOver(members, fitted, { missMs, pageBytes }) {
  await restart(members[1]);
  const real = await withMongo([members[1]], async (cold) => {
    await eventually(
      async () => (await cold.db("admin").command({ hello: 1 })).secondary || Promise.reject(new Error("not ready")),
    );
    return withMongo(members, async (client) => {
      await closedLoop(HAND_OVER_THREADS, sleep(4000), readFrom(client));
      const handedOver = sleep(HAND_OVER_AT_MS).then(() => cold.db("admin").command({ replSetStepUp: 1 }));
      return (
        await closedLoop(HAND_OVER_THREADS, Promise.all([handedOver, sleep(HAND_OVER_AT_MS + 5100)]), readFrom(client))
      ).windows;
    });
  });
  const layout = {
    pageSize: `${pageBytes}B`,
    index: `${16 * RECORDS}B`,
    inner: `${pageBytes}B`,
    data: `${1030 * RECORDS}B`,
  };
  const { timeline } = await runVirtual(fitted, {
    ...{
      duration: `${HAND_OVER_AT_MS + 5000}ms`,
      sample: "500ms",
      "workload.threads": HAND_OVER_THREADS,
      "workload.keys.count": RECORDS,
    },
    ...{ "servers.count": 3, replication: { preset: "mongodb", readConcern: "local" } },
    "servers.storage": { layout, cache: { size: "1GB" }, disk: { latency: `${missMs.toFixed(3)}ms`, lanes: 1 } },
    faults: [
      { at: "1s", dropCache: "server-2" },
      { at: `${HAND_OVER_AT_MS}ms`, stepDown: "primary", to: "server-2" },
    ],
  });
  const [measured, predicted] = [sharesAfter(real), sharesAfter(timeline.map(({ ok }) => ok))];
  const text = (shares) => shares.map((share) => `${(100 * share).toFixed(0)}%`).join(" and ");
  report(
    `MongoDB, throughput over 1 s and 5 s after a cold hand-over (a miss costs ${missMs.toFixed(3)} ms), within 15%`,
    `real ${text(measured)} of that before, predicted ${text(predicted)}`,
    predicted.every((share, index) => Math.abs(share / measured[index] - 1) <= 0.15),
  );
}

async function mongodb(folder) {
  const { rows, misses } = await withServers(await startMongo(folder, 1), async (servers) => {
    const measured = await withMongo(servers, (client) => fill(client).then(() => measureCalls(readFrom(client))));
    await restart(servers[0]);
    return { rows: measured, misses: await withMongo(servers, measureMisses) };
  });
  const fitted = await fitAndPredict("MongoDB", rows);
  await withServers(await startMongo(folder, 3), async (members) => {
    const config = { _id: "set", members: members.map(({ port }, _id) => ({ _id, host: `127.0.0.1:${port}` })) };
    await withMongo([members[0]], (client) =>
      eventually(() => client.db("admin").command({ replSetInitiate: config })),
    );
    await withMongo(members, fill);
    await compareHandOver(members, fitted, misses);
    const measureOutageMs = () =>
      withMongo(members, async (client) => {
        const write = (w) => recordsOf(client).updateOne({ _id: 0 }, { $inc: { count: 1 } }, { writeConcern: { w } });
        await eventually(() => write(3));
        const { primary } = await client.db("admin").command({ hello: 1 });
        return outageOfKill(
          members.find(({ port }) => primary.endsWith(`:${port}`)),
          () => write("majority"),
        );
      });
    await compareOutages("MongoDB", 3, measureOutageMs, { preset: "mongodb" });
  });
}

/** STORES=redis,etcd runs only those. */
export async function validation() {
  for (const [name, validate] of Object.entries({ redis, etcd, mongodb })) {
    if (process.env.STORES?.includes(name) ?? true) await inScratchFolder(validate);
  }
}
