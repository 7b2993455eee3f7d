import { setImmediate } from "node:timers/promises";

const WINDOW_MS = 500;

function figuresOf(latenciesMs) {
  const sorted = Float64Array.from(latenciesMs).sort();
  const at = (share) => sorted[Math.floor(share * sorted.length)];
  const mean_ms = sorted.reduce((sum, ms) => sum + ms, 0) / sorted.length;
  return { mean_ms, p50_ms: at(0.5), p95_ms: at(0.95), p99_ms: at(0.99), p999_ms: at(0.999) };
}

/**
 * Starts calls at Poisson times, each on a free connection, and times them from when they were due. It spins, because
 * timers are too coarse for that. Returns the percentiles that a dashboard would show.
 */
export async function openLoop(rate, lengthMs, connections, call) {
  const free = Array.from({ length: connections }, (_, connection) => connection);
  const latenciesMs = [];
  const start = async (dueMs, connection) => {
    await call(connection);
    latenciesMs.push(performance.now() - dueMs);
    free.push(connection);
  };
  const endMs = performance.now() + lengthMs;
  for (let dueMs = performance.now(); dueMs < endMs || free.length < connections; await setImmediate()) {
    for (; dueMs <= Math.min(endMs, performance.now()) && free.length > 0; ) {
      void start(dueMs, free.pop());
      dueMs -= (1000 * Math.log(1 - Math.random())) / rate;
    }
  }
  const { p50_ms, p95_ms, p99_ms } = figuresOf(latenciesMs);
  return { p50_ms, p95_ms, p99_ms };
}

/**
 * Keeps `threads` calls in flight until `done` resolves. Returns a row of measurements, the longest time without a
 * success, and the throughput in each window.
 */
export async function closedLoop(threads, done, call) {
  const [latenciesMs, windows] = [[], []];
  const startMs = performance.now();
  let [isOver, lastMs, outageMs] = [false, startMs, 0];
  const work = async () => {
    while (!isOver) {
      const sentMs = performance.now();
      if (
        !(await call().then(
          () => true,
          () => false,
        ))
      )
        continue;
      const nowMs = performance.now();
      const window = Math.floor((nowMs - startMs) / WINDOW_MS);
      latenciesMs.push(nowMs - sentMs);
      windows[window] = (windows[window] ?? 0) + 1000 / WINDOW_MS;
      [outageMs, lastMs] = [Math.max(outageMs, nowMs - lastMs), nowMs];
    }
  };
  const ended = done.finally(() => {
    isOver = true;
  });
  await Promise.all([ended, ...Array.from({ length: threads }, work)]);
  const throughput = (1000 * latenciesMs.length) / (performance.now() - startMs);
  const row = { threads, throughput, ...figuresOf(latenciesMs) };
  return { row, outageMs, windows: Array.from(windows, (rate) => rate ?? 0) };
}
