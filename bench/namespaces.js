import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { findNatsServer } from "../dist/runtime/nats/broker.js";

const BRIDGE_ADDRESS = "10.77.0.1";
const ip = (command) => execFileSync("ip", command.split(" "));

/** If not, it says that `what` is skipped. */
export function isRoot(what) {
  if (process.getuid?.() !== 0) console.log(`  skipped  ${what}, which needs root and iproute2`);
  return process.getuid?.() === 0;
}

/**
 * Agents, each in a network namespace of its own and joined by veth to a bridge in a fourth, which holds the
 * broker. A message takes `delayMs` more from one agent to another. The last agent's clock is 5 s ahead and drifting. The
 * machine's own network is not touched. Needs root.
 */
export async function withMachines({ count, delayMs = 0, flags = [] }, action) {
  const [hub, ...machines] = ["hub", ...Array(count).keys()].map((name) => `tailrace-${process.pid}-${name}`);
  const url = `nats://${BRIDGE_ADDRESS}:4222`;
  const created = [];
  const children = [];
  const startIn = (namespace, command, env = {}) => {
    const child = spawn("ip", ["netns", "exec", namespace, ...command], {
      stdio: "ignore",
      env: { ...process.env, ...env },
    });
    children.unshift({ child, exited: once(child, "exit") });
  };
  try {
    for (const namespace of [hub, ...machines]) {
      ip(`netns add ${namespace}`);
      created.push(namespace);
      ip(`-n ${namespace} link set lo up`);
    }
    ip(`-n ${hub} link add br0 up type bridge`);
    ip(`-n ${hub} address add ${BRIDGE_ADDRESS}/24 dev br0`);
    startIn(hub, [findNatsServer(), "-a", BRIDGE_ADDRESS]);
    if (delayMs > 0) startIn(hub, [process.execPath, "bench/delay-relay.js", BRIDGE_ADDRESS, 4223, 4222, delayMs / 2]);
    const agentUrl = delayMs > 0 ? `nats://${BRIDGE_ADDRESS}:4223` : url;
    machines.forEach((namespace, index) => {
      ip(`-n ${hub} link add veth${index} up master br0 type veth peer name eth0 netns ${namespace}`);
      ip(`-n ${namespace} address add 10.77.0.${index + 2}/24 dev eth0`);
      ip(`-n ${namespace} link set eth0 up`);
    });
    await sleep(1500);
    const skewed = { NODE_OPTIONS: `--require "${resolve("test/support/skewed-clock.cjs")}"` };
    for (const namespace of machines) {
      const command = [process.execPath, "bin/tailrace.js", "agent", "--nats", agentUrl, "--name", namespace, ...flags];
      startIn(namespace, command, namespace === machines.at(-1) ? skewed : {});
    }
    return await action({ url, prefix: ["ip", "netns", "exec", hub] });
  } finally {
    for (const { child, exited } of children) {
      child.kill();
      await exited;
    }
    for (const namespace of created) ip(`netns delete ${namespace}`);
  }
}
