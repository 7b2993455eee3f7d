import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { monotonicMs } from "./clock.js";

const INHERITED_AS = "tailrace.wakeEarlyWallMs";
/** It is over a millisecond because on Windows V8 spins through any shorter wait, and so never meets the system's tick. */
const PROBE_WALL_MS = 1.1;
const PROBES = 7;
/** A busy machine can only make a probe later, so one of the better probes counts, and not the worst. */
const PROBE_RANK = 2;
const MARGIN_SHARE = 0.1;
const MARGIN_WALL_MS = 0.012;
const FINE_WALL_MS_MAX = 0.5;

let earlyWallMs = getEnvironmentData(INHERITED_AS) as number | undefined;

/** Each probe starts as the one before it ends, which is just after a tick, where a wait overruns the most. */
function measureOverrunWallMs(): number {
  const neverNotified = new Int32Array(new SharedArrayBuffer(4));
  const overrunsWallMs = Array.from({ length: PROBES }, () => {
    const startWallMs = monotonicMs();
    Atomics.wait(neverNotified, 0, 0, PROBE_WALL_MS);
    return Math.max(0, monotonicMs() - startWallMs - PROBE_WALL_MS);
  });
  return overrunsWallMs.sort((first, second) => first - second)[PROBE_RANK] as number;
}

/**
 * How long before a deadline a thread must stop sleeping, and spin, to be on time. Linux ends a wait about 70 µs late,
 * and Windows at its next tick, up to 15.6 ms late. The first call measures this, and threads that start later inherit it.
 */
export function wakeEarlyWallMs(): number {
  if (earlyWallMs === undefined) {
    earlyWallMs = measureOverrunWallMs() * (1 + MARGIN_SHARE) + MARGIN_WALL_MS;
    setEnvironmentData(INHERITED_AS, earlyWallMs);
  }
  return earlyWallMs;
}

/** A timed wait overruns by far more than it takes one thread to wake another. */
export function isTimerCoarse(): boolean {
  return wakeEarlyWallMs() > FINE_WALL_MS_MAX;
}
