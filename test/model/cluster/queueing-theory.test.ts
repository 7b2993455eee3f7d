import { expect, it } from "vitest";
import { cliResult } from "../../support/cli.js";

const LOAD = 0.7;
const SERVICE_MS = 4;

function queue(slots, service) {
  return cliResult({
    requests: 1_000_000,
    runtime: { clock: "virtual" },
    network: { delay: "0ms" },
    servers: { count: 1, slots, service },
    clients: { count: 1, policy: "random", timeout: "none" },
    workload: { load: LOAD },
  });
}

/** Where a falling function crosses 0.01. */
function p99Of(tail) {
  let [low, high] = [0, 12];
  while (high - low > 1e-9) {
    const middle = (low + high) / 2;
    if (tail(middle) > 0.01) low = middle;
    else high = middle;
  }
  return low;
}

const factorial = (n) => (n === 0 ? 1 : n * factorial(n - 1));

/** Theory gives both figures in units of the mean service time. */
function expectTheory({ latencyMs, servers }, mean, p99) {
  expect(Math.abs(latencyMs.mean / (mean * SERVICE_MS) - 1)).toBeLessThan(0.03);
  expect(Math.abs(latencyMs.p99 / (p99 * SERVICE_MS) - 1)).toBeLessThan(0.03);
  expect(servers[0].utilization).toBeCloseTo(LOAD, 2);
}

it("matches M/M/1", async () => {
  expectTheory(await queue(1, { exponential: "4ms" }), 1 / (1 - LOAD), Math.log(100) / (1 - LOAD));
});

it("matches M/M/4", async () => {
  const offered = 4 * LOAD;
  const allBusy = offered ** 4 / factorial(4) / (1 - LOAD);
  const waits = allBusy / (allBusy + [0, 1, 2, 3].reduce((sum, busy) => sum + offered ** busy / factorial(busy), 0));
  const drain = 4 - offered;
  const tail = (t) => Math.exp(-t) + (waits * (Math.exp(-t) - Math.exp(-drain * t))) / (drain - 1);
  expectTheory(await queue(4, { exponential: "4ms" }), 1 + waits / drain, p99Of(tail));
});

it("matches M/D/1", async () => {
  // Erlang's distribution of the wait.
  const waitTail = (t) => {
    let sum = 0;
    for (let k = 0; k <= t; k++) sum += ((LOAD * (k - t)) ** k / factorial(k)) * Math.exp(LOAD * (t - k));
    return 1 - (1 - LOAD) * sum;
  };
  expectTheory(await queue(1, { constant: "4ms" }), 1 + LOAD / (2 * (1 - LOAD)), 1 + p99Of(waitTail));
});
