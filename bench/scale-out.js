import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { startBroker } from "../dist/runtime/nats/broker.js";
import { report, reportFaithful } from "./harness.js";
import { isRoot, withMachines } from "./namespaces.js";

export const LARGE_MS = 1500;
export const ONE_CORE = ["--cores", "1"];

/** A cluster that outgrows one core: 700 actors and 600,000 requests a second. */
export function large({ delayMs = 0.25, load = 0.6, runtime = {} } = {}) {
  return {
    duration: `${LARGE_MS}ms`,
    network: { delay: `${delayMs}ms` },
    servers: { count: 500, slots: 4, service: { exponential: "2ms" } },
    clients: { count: 200, policy: "lor", timeout: "none" },
    workload: { load, keys: { count: 10_000_000 } },
    runtime,
  };
}

export const onAgents = (agents, hosts = agents) => ({ kind: "nats", agents, hosts });
export const requestsPerMsAt = (load) => (load * 500 * 4) / 2;

export async function timedRun(scenario, { url, prefix = [] } = {}) {
  const [program, ...args] = [...prefix, process.execPath, "bench/timed-run.js", JSON.stringify(scenario)];
  return JSON.parse((await promisify(execFile)(program, url ? [...args, url] : args)).stdout);
}

/** Two agents of one core each, which share this machine with the broker and the controller. */
export async function withTwoAgents(action) {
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
