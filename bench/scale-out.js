import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { promisify } from "node:util";
import { startBroker } from "../dist/runtime/nats/broker.js";
import { EVENTS_PER_REQUEST } from "./bare-loop.js";
import { printRow, report, reportFaithful } from "./harness.js";
import { withMachines } from "./namespaces.js";

const PER_REQUEST = { events: EVENTS_PER_REQUEST, packets: 2 };
const WINDOWS_PER_LOOKAHEAD = 2;
const ONE_CORE = ["--cores", "1"];

/** A cluster that outgrows one core: 700 actors and 600,000 requests a second. */
function large({ delayMs = 0.25, load = 0.6, runtime = {} } = {}) {
  return {
    duration: "1500ms",
    network: { delay: `${delayMs}ms` },
    servers: { count: 500, slots: 4, service: { exponential: "2ms" } },
    clients: { count: 200, policy: "lor", timeout: "none" },
    workload: { load, keys: { count: 10_000_000 } },
    runtime,
  };
}

const onAgents = (agents, hosts = agents) => ({ kind: "nats", agents, hosts });
const requestsPerMsAt = (load) => (load * 500 * 4) / 2;

async function timedRun(scenario, { url, prefix = [] } = {}) {
  const [program, ...args] = [...prefix, process.execPath, "bench/timed-run.js", JSON.stringify(scenario)];
  return JSON.parse((await promisify(execFile)(program, url ? [...args, url] : args)).stdout);
}

/** Two agents of one core each, which share this machine with the broker and the controller. */
async function withTwoAgents(action) {
  const broker = await startBroker();
  const url = broker.access.url.replace("//", `//${broker.access.token}@`);
  const agents = [0, 1].map(() => spawn(process.execPath, ["bin/tailrace.js", "agent", "--nats", url, ...ONE_CORE]));
  const exits = agents.map((agent) => once(agent, "exit"));
  try {
    await Promise.all(agents.map((agent) => once(agent.stderr, "data")));
    return await action({ url });
  } finally {
    for (const agent of agents) agent.kill();
    await Promise.all(exits);
    await broker.stop();
  }
}

async function reportAgainstControl(what, scenario, result, shareMax) {
  const control = await timedRun({ ...scenario, runtime: { clock: "virtual" } });
  const ratios = ["p50", "p99"].map((figure) => result.latencyMs[figure] / control.latencyMs[figure]);
  reportFaithful(what, [result]);
  report(
    `${what}, p50 and p99 within ${100 * shareMax}% of the control`,
    ratios.map((ratio) => ratio.toFixed(3)).join(" and "),
    ratios.every((ratio) => Math.abs(ratio - 1) <= shareMax),
  );
}

export async function twoAgents() {
  const thread = await timedRun(large({ runtime: { hosts: 1 } }));
  const result = await withTwoAgents((broker) => timedRun(large({ runtime: onAgents(2) }), broker));
  const [before, after] = [thread.fidelity.pace, result.fidelity.pace];
  const measured = `${(before / after).toFixed(2)}, with paces of ${after} and ${before}`;
  report("two agents, 1.2 times as fast as one thread", measured, before / after >= 1.2);
  await reportAgainstControl("two agents", large(), result, 0.02);
}

export async function controllerCost() {
  await withTwoAgents(async (broker) => {
    for (const hosts of [2, 8, 32]) {
      const { controllerUs, requests, fidelity } = await timedRun(large({ runtime: onAgents(2, hosts) }), broker);
      const us = controllerUs / requests.issued;
      const measured = `${us.toFixed(2)} µs, at a pace of ${fidelity.pace}`;
      report(`${hosts} hosts, the controller takes under 0.3 µs a request`, measured, us < 0.3);
    }
  });
}

function isRoot(what) {
  if (process.getuid?.() !== 0) console.log(`  skipped  ${what}, which needs root and iproute2`);
  return process.getuid?.() === 0;
}

export async function fourAgents() {
  if (!isRoot("four agents in network namespaces")) return;
  const scenario = {
    ...large({ runtime: onAgents(4, "auto") }),
    servers: { count: 60, slots: 4, service: { exponential: "2ms" } },
    clients: { count: 24, policy: "lor", timeout: "50ms" },
    faults: [{ at: "500ms", crash: "server-1", for: "300ms" }],
  };
  const result = await withMachines({ count: 4, delayMs: 1, flags: ONE_CORE }, (hub) => timedRun(scenario, hub));
  const { fidelity, events } = result;
  const story = events.map(({ kind, atMs }) => `${kind} at ${atMs} ms`).join(", ");
  // The fifth host is the process of the server that crashes.
  const isReal = fidelity.hosts === 5 && story === "crash at 500 ms, restart at 800 ms";
  report("four agents, a process killed and replaced on time", `${story}, on ${fidelity.hosts} hosts`, isReal);
  await reportAgainstControl(`four agents 1 ms apart, at a pace of ${fidelity.pace}`, scenario, result, 0.02);
}

/** What a layout does in each scenario millisecond. */
function countsOf({ agents, delayMs = 0.25, load = 0.6, requestsPerMs = requestsPerMsAt(load) }) {
  return {
    events: PER_REQUEST.events * requestsPerMs,
    packets: PER_REQUEST.packets * requestsPerMs * (1 - 1 / agents),
    windows: (agents * (agents - 1) * WINDOWS_PER_LOOKAHEAD) / delayMs,
  };
}

/** A window travels while the next is worked through, so only what half a lookahead's work does not cover is lost. */
function paceOf(busy, { linkMs = 0, delayMs = 0.25 }) {
  return Math.max(1, busy, busy / WINDOWS_PER_LOOKAHEAD + linkMs / delayMs);
}

/** Here every agent and the broker share this machine's cores. */
function paceHere(costsMs, layout) {
  const { events, packets, windows } = countsOf(layout);
  const coreMs = events * costsMs.event + packets * costsMs.packet + windows * costsMs.window;
  return paceOf(coreMs / Math.min(layout.agents, availableParallelism()), layout);
}

/** In a fleet, seven hosts of each machine share its events and packets, and its eighth core has its windows. */
function paceOfFleet(costsMs, layout) {
  const { events, packets, windows } = countsOf(layout);
  const hostsMs = (events * costsMs.event + packets * costsMs.packet) / 7;
  return paceOf(Math.max(hostsMs, windows * costsMs.window) / layout.agents, layout);
}

function printEstimates(costsMs) {
  printRow("Machines", "Requests/s", "250 µs", "1 ms", "10 ms");
  for (const agents of [4, 16, 64]) {
    const requestsPerMs = 600 * agents;
    const cells = [0.25, 1, 10].map((delayMs) => {
      const pace = paceOfFleet(costsMs, { agents, requestsPerMs, delayMs, linkMs: 0.2 });
      return `${Number(pace.toPrecision(2))} (${(requestsPerMs / pace / 1000).toPrecision(2)} million)`;
    });
    printRow(agents, `${requestsPerMs / 1000} million`, ...cells);
  }
}

/** Three runs give the three costs, and the model is then held against other runs. */
export async function costModel() {
  if (!isRoot("the cost model")) return;
  const paceAt = async (layout, broker) =>
    (await timedRun(large({ ...layout, runtime: onAgents(layout.agents) }), broker)).fidelity.pace;
  const costsMs = { event: 0, packet: 0, window: 0 };
  const judge = (layout, pace) => {
    const predicted = paceHere(costsMs, layout);
    const measured = `${predicted.toFixed(1)} for a pace of ${pace}`;
    report(`${JSON.stringify(layout)}, predicted within 20%`, measured, Math.abs(predicted / pace - 1) <= 0.2);
  };
  costsMs.event = (await timedRun(large({ runtime: { hosts: 1 } }))).fidelity.pace / countsOf({ agents: 1 }).events;
  await withTwoAgents(async (broker) => {
    const [long, short] = [5, 0.125].map((delayMs) => ({ agents: 2, delayMs }));
    const [longMs, shortMs] = [2 * (await paceAt(long, broker)), 2 * (await paceAt(short, broker))];
    const { events, packets, windows } = countsOf(long);
    costsMs.window = (shortMs - longMs) / (countsOf(short).windows - windows);
    costsMs.packet = (longMs - events * costsMs.event - windows * costsMs.window) / packets;
    for (const [what, ms] of Object.entries(costsMs)) console.log(`          ${what}: ${(1000 * ms).toFixed(1)} µs`);
    for (const layout of [0.25, 1].map((delayMs) => ({ agents: 2, delayMs })))
      judge(layout, await paceAt(layout, broker));
  });
  for (const layout of [
    { agents: 2, load: 0.15, linkMs: 1 },
    { agents: 4, delayMs: 1, linkMs: 1 },
  ]) {
    const machines = { count: layout.agents, delayMs: layout.linkMs, flags: ONE_CORE };
    judge(layout, await withMachines(machines, (hub) => paceAt(layout, hub)));
  }
  printEstimates(costsMs);
}
