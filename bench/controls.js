import { run } from "../dist/index.js";

const cache = new Map();

/**
 * The latencies of a scenario on the virtual clock. The first control is the scenario as it is. In the others the network
 * delay differs by up to 2 µs, which changes only which request meets which, so their spread is the seed's own noise.
 * The scenario's delay must be 250 µs.
 */
export async function controlsOf(scenario, set, count) {
  const key = JSON.stringify([scenario, set]);
  const latencies = cache.get(key) ?? [];
  cache.set(key, latencies);
  while (latencies.length < count) {
    const nudgeUs = ((-1) ** latencies.length * 2 * latencies.length) / count;
    const delay = `${(250 + nudgeUs).toFixed(2)}us`;
    latencies.push(
      (await run(scenario, { set: { ...set, "runtime.clock": "virtual", "network.delay": delay } })).latencyMs,
    );
  }
  return latencies.slice(0, count);
}

/** How far a figure lies outside the range of its controls, as a share. */
export function errorOf(figure, latencyMs, controls) {
  const values = controls.map((control) => control[figure]);
  return Math.max(0, latencyMs[figure] / Math.max(...values) - 1, 1 - latencyMs[figure] / Math.min(...values));
}

export function flagsOf(set) {
  return Object.entries(set).flatMap(([path, value]) => ["--set", `${path}=${JSON.stringify(value)}`]);
}
