// Whether `fit` and `search` find the highest rate at which a real store meets a p99. docs/studies/validation.md has the method.
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { fit, search } from "../../dist/index.js";
import { inScratchFolder, median, printRow, report } from "../harness.js";
import { openLoop } from "./load-test.js";
import { etcdCall, eventually, startEtcd, startMongo, startRedis, withMongo, withServers } from "./stores.js";

const PEAK_CPU = 0.45;
/** As shares of the rate at `PEAK_CPU`. The fit sees these alone. */
const FITTED_SHARES = [0.4, 0.55, 0.7, 0.85, 1];
const STEP = 1.12;
const STEPS_MAX = 14;
const PASSES = 3;
const STEP_MS = 2000;
/** The limit is this many times the p99 at the heaviest fitted load. */
const LIMIT_FACTOR = 3;
const SEARCH_REQUESTS = 10_000;
const CONNECTIONS = 64;
const TICKS_PER_SECOND = 100;
const [STORE_CORE, GENERATOR_CORE] = ["0", "1"];

const pin = (pid, cores) => execFileSync("taskset", ["--all-tasks", "--cpu-list", "--pid", cores, String(pid)]);

function cpuSecondsOf(pid) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13);
  return (Number(user) + Number(system)) / TICKS_PER_SECOND;
}

// Each call costs its store several times what it costs the generator, so that the store is what reaches its limit.
const STORES = {
  async Redis(folder, measure) {
    return withServers(await startRedis(folder), async ([server]) => {
      const open = async () => {
        const socket = connect({ host: "127.0.0.1", port: server.port, noDelay: true });
        await once(socket, "connect");
        return socket;
      };
      const sockets = await Promise.all(Array.from({ length: CONNECTIONS }, () => eventually(open)));
      const send = (socket, line) => socket.write(`${line}\r\n`) && once(socket, "data");
      for (let list = 0; list < 4; list++)
        await send(sockets[0], `RPUSH list ${Array.from({ length: 2000 }, (_, item) => `item${item}`).join(" ")}`);
      const findMissing = (connection) => send(sockets[connection], "LPOS list missing");
      return measure(server, findMissing).finally(() => sockets.map((socket) => socket.destroy()));
    });
  },
  async etcd(folder, measure) {
    return withServers(await startEtcd(folder, 1), async ([server]) => {
      const put = (index) => etcdCall(server, "kv/put", { key: btoa(`key${index}`), value: btoa("v".repeat(100)) });
      await eventually(() => put(0));
      await Promise.all(Array.from({ length: 50 }, (_, index) => put(index)));
      return measure(server, () => etcdCall(server, "kv/range", { key: btoa("key"), range_end: btoa("kez") }));
    });
  },
  async MongoDB(folder, measure) {
    return withServers(await startMongo(folder, 1), (servers) =>
      withMongo(servers, async (client) => {
        const records = client.db("bench").collection("records");
        await records.insertMany(Array.from({ length: 2000 }, (_, _id) => ({ _id, value: _id % 100 })));
        return measure(servers[0], () => records.findOne({ value: -1 }));
      }),
    );
  },
};

/** Every pass climbs through all the rates, so that a drift in the machine's speed affects fitted and unseen ones alike. */
async function measureRates({ child: { pid } }, call) {
  const measure = async (rate) => {
    const [startMs, before] = [performance.now(), cpuSecondsOf(pid)];
    const latencies = await openLoop(rate, STEP_MS, CONNECTIONS, call);
    return { rate, cpu: (1000 * (cpuSecondsOf(pid) - before)) / (performance.now() - startMs), ...latencies };
  };
  pin(pid, STORE_CORE);
  pin(process.pid, GENERATOR_CORE);
  let peakRate = 200;
  for (let trial = 0; trial < 4; trial++) peakRate *= Math.min(4, PEAK_CPU / (await measure(peakRate)).cpu);
  const [fitted, unseen] = [[], []];
  for (let pass = 0; pass < PASSES; pass++) {
    for (const share of FITTED_SHARES) fitted.push(await measure(Math.round(share * peakRate)));
    for (let step = 1; step <= STEPS_MAX; step++) {
      unseen.push(await measure(Math.round(peakRate * STEP ** step)));
      if (unseen.at(-1).p50_ms > 10 * fitted.at(-1).p99_ms) break;
    }
  }
  pin(process.pid, `${STORE_CORE},${GENERATOR_CORE}`);
  return { fitted, unseen };
}

export const measureStore = (store) => inScratchFolder((folder) => STORES[store](folder, measureRates));

export async function predictStore(store, { fitted, unseen }) {
  const rows = [...fitted, ...unseen];
  // A pass that ended in an overload would not have met the limit at any higher rate.
  const medianAt = (rate, figure) =>
    median(
      Array.from({ length: PASSES }, (_, pass) => rows.filter((row) => row.rate === rate)[pass]?.[figure] ?? 1 / 0),
    );
  const peakRate = fitted.at(-1).rate;
  const limitMs = Number((LIMIT_FACTOR * medianAt(peakRate, "p99_ms")).toPrecision(2));
  const rates = [...new Set(rows.map(({ rate }) => rate))].sort((first, second) => first - second);
  const failing = rates.findIndex((rate) => rate > peakRate && medianAt(rate, "p99_ms") >= limitMs);
  const [metRate, failedRate] = [rates.at(failing < 0 ? -1 : failing - 1), rates[failing]];

  const { scenario, verdict } = await fit({ servers: { count: 1 }, clients: { count: 1 } }, { to: fitted });
  const { found, models = [] } = await search(scenario, {
    set: { requests: SEARCH_REQUESTS, expect: [`latencyMs.p99 < ${limitMs}ms`] },
    most: { "workload.rate": [`${rates[0]}/s`, `${5 * peakRate}/s`] },
  });
  const rateOf = (values) => Number.parseFloat(values?.["workload.rate"] ?? 0);
  const [answer, boldest] = [rateOf(found), Math.max(...models.map(({ alone }) => rateOf(alone)))];
  printRow("Store", "Fitted up to", "Fit", "Limit on p99", "Answer", "Boldest model", "Really met", "Really failed");
  const peak = `${peakRate}/s, at ${(100 * medianAt(peakRate, "cpu")).toFixed(0)}% CPU`;
  printRow(store, peak, verdict, `${limitMs} ms`, found ? answer : "none", boldest, metRate, failedRate ?? "never");
  report(
    `${store}, the answer is safe and within 20% of the real limit`,
    `${(answer / metRate).toFixed(2)} of the highest rate that met it`,
    answer <= metRate && answer >= 0.8 * metRate,
  );
}

/** STORES=Redis,etcd runs only those. */
export async function highestRate() {
  for (const store of Object.keys(STORES))
    if (process.env.STORES?.toLowerCase().includes(store.toLowerCase()) ?? true)
      await predictStore(store, await measureStore(store));
}
