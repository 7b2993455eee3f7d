const WINDOW_MS = 500;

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
  const sorted = Float64Array.from(latenciesMs).sort();
  const at = (share) => sorted[Math.floor(share * sorted.length)];
  const row = {
    threads,
    throughput: (1000 * sorted.length) / (performance.now() - startMs),
    mean_ms: sorted.reduce((sum, ms) => sum + ms, 0) / sorted.length,
    ...{ p50_ms: at(0.5), p95_ms: at(0.95), p99_ms: at(0.99), p999_ms: at(0.999) },
  };
  return { row, outageMs, windows: Array.from(windows, (rate) => rate ?? 0) };
}
