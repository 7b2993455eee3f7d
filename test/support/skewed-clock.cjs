// Preloaded, this puts a process on a machine whose clock is 5 s ahead and gains a millisecond every second.
const { performance } = require("node:perf_hooks");

const AHEAD_MS = 5000;
const PACE = 1.001;
const trueNow = performance.now.bind(performance);
const trueBigint = process.hrtime.bigint;
const sinceMs = Number(process.env.SKEWED_SINCE_MS ?? Number(trueBigint()) / 1e6);
process.env.SKEWED_SINCE_MS = String(sinceMs);

performance.now = () => trueNow() * PACE;
process.hrtime.bigint = () => {
  const trueMs = Number(trueBigint()) / 1e6;
  return BigInt(Math.round((sinceMs + (trueMs - sinceMs) * PACE + AHEAD_MS) * 1e6));
};
