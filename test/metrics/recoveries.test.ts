import { expect, it } from "vitest";
import { recoveriesOf } from "../../src/metrics/recoveries.js";

/** Samples of 1,024 ms, so that a tick is a millisecond. The fault comes at the start of sample 10. */
function recoveryOf(after, { silent = [0, 0], later = [], share = 0.95 } = {}) {
  const counts = [...new Array(10).fill(100), ...after];
  const upsets = [10_240, ...later].map((atMs) => ({ atMs, kind: "crash", target: "server-1" }));
  return recoveriesOf(upsets, {
    sampleMs: 1024,
    endMs: counts.length * 1024,
    intervalAt: (index) => ({ ok: counts[index], missRate: 1 - counts[index] / 125 }),
    ticks: [{ has: (tick) => tick % 10 === 0 && (tick < silent[0] || tick >= silent[1]) }],
    onsetMs: 3000,
    recoveredShare: share,
  })[0];
}

it("the drop is measured in the first sample, and recovery ends when the mean of three samples is back", () => {
  // The means are 76.7, 88.3, 94.3 and then 97.7, which ends with the sixth sample.
  const dip = [60, 80, 90, 95, 98, 100, 100];
  expect(recoveryOf(dip)).toMatchObject({
    unavailableMs: 0,
    throughputDrop: 0.4,
    peakMissRate: 0.52,
    recoveryMs: 5 * 1024,
  });
  expect(recoveryOf(dip, { share: 0.8 }).recoveryMs).toBe(3 * 1024);
});

it("time without service is no part of the drop", () => {
  const recovery = recoveryOf([0, 30, 90, 100, 100, 100], { silent: [10_240, 11_740] });
  expect(recovery).toMatchObject({ unavailableMs: 1500, throughputDrop: 0.1, recoveryMs: 4 * 1024 });
});

it("an outage may begin after the fault, but is not charged to it if the next fault causes it", () => {
  const counts = [100, 100, 0, 100, 100, 100];
  expect(recoveryOf(counts, { silent: [12_001, 13_000] }).unavailableMs).toBe(1009 - 10);
  expect(recoveryOf(counts, { silent: [12_001, 13_000], later: [12_005] }).unavailableMs).toBe(0);
});

it("recovery takes 0 ms if throughput never dropped, and is null if it never came back", () => {
  expect(recoveryOf([100, 100, 100])).toMatchObject({ throughputDrop: 0, recoveryMs: 0 });
  expect(recoveryOf([50, 50, 50, 50])).toMatchObject({ throughputDrop: 0.5, recoveryMs: null });
});
