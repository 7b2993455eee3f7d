// With `node --require`, makes `Atomics.wait` time out as it does on Windows, which Wine does not imitate. V8 rounds a
// wait down to whole milliseconds, and the system ends it at a tick. A wait of under a millisecond is exact.
const TICK_MS = 15.625;
const wait = Atomics.wait.bind(Atomics);
const nowMs = () => Number(process.hrtime.bigint()) / 1e6;

Atomics.wait = (words, index, value, timeoutMs = Number.POSITIVE_INFINITY) => {
  const untilMs = nowMs() + timeoutMs;
  const tickMs = Math.ceil((nowMs() + Math.floor(timeoutMs)) / TICK_MS) * TICK_MS;
  return wait(words, index, value, timeoutMs < 1 ? timeoutMs : Math.max(tickMs, untilMs) - nowMs());
};
