import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { expect, onTestFinished, vi } from "vitest";
import { findNatsServer } from "../../src/runtime/nats/broker.js";
import { readJson, scratchFolder, startCli } from "./cli.js";

const program = findNatsServer();
export const NO_NATS = program === undefined;
if (NO_NATS) console.warn("Skipping the tests over NATS: nats-server is not installed.");

const PATIENCE = { timeout: 45_000, interval: 50 };

export function until(check) {
  return vi.waitFor(check, PATIENCE);
}

/** A broker of the test's own, on loopback. */
export async function startBroker({ configuration = "", port = -1 } = {}) {
  const file = join(scratchFolder({ "nats.conf": configuration }), "nats.conf");
  const child = spawn(program, ["-a", "127.0.0.1", "-p", String(port), "-c", file]);
  onTestFinished(() => void child.kill("SIGKILL"));
  let log = "";
  child.stderr.on("data", (chunk) => {
    log += chunk;
  });
  await until(() => expect(log).toMatch(/Server is ready/));
  const inUse = Number(/client connections on \S+:(\d+)/.exec(log)[1]);
  const kill = () => child.kill("SIGKILL") && once(child, "exit");
  return { url: `nats://127.0.0.1:${inUse}`, port: inUse, child, kill };
}

export async function startAgent(url, name, args = [], options = {}) {
  const agent = startCli(["agent", "--nats", url, "--name", name, ...args], options);
  await until(() => expect(agent.output.stderr).toMatch(/offers/));
  return agent;
}

export const SMALL = {
  requests: 100,
  runtime: { kind: "nats", hosts: 2 },
  servers: { count: 2, service: "20ms" },
  clients: { count: 1 },
  workload: { rate: "100/s" },
};

export function startRun(args, { scenario = SMALL, env = {} } = {}) {
  const cwd = scratchFolder({ "cluster.yaml": JSON.stringify(scenario) });
  const run = startCli(["run", "--out", "out", ...args], { cwd, env });
  return {
    ...run,
    cwd,
    underWay: () => until(() => expect(run.output.stderr).toMatch(/: [1-9][\d,]* ok/)),
    async finished() {
      const { code, stderr } = await run.done;
      if (code === 2) throw new Error(stderr);
      return { code, stderr, ...readJson(cwd, "out/result.json") };
    },
  };
}

function liveProcesses() {
  const lines = execFileSync("ps", ["-ww", "-eo", "pid=,ppid=,stat=,args="], { encoding: "utf8" }).trim().split("\n");
  return lines
    .map((line) => /^\s*(\d+)\s+(\d+)\s+(\S+)\s+(.*)/.exec(line))
    .filter((match) => match !== null && !match[3].startsWith("Z"))
    .map(([, pid, parent, , command]) => ({ pid: Number(pid), parent: Number(parent), command }));
}

export function descendantsOf(pid, all = liveProcesses()) {
  return all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...descendantsOf(child.pid, all)]);
}

export function stillAlive(processes) {
  return liveProcesses().filter(({ pid }) => processes.some((other) => other.pid === pid));
}
