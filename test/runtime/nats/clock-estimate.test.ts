import { expect, it } from "vitest";
import { Random } from "../../../src/model/actor/random.js";
import { ClockEstimate } from "../../../src/runtime/nats/clock-estimate.js";

/** Probes a clock that is 5 s off for a minute, and returns the worst error and stated uncertainty after 3 s. */
function follow(drift, outMs, backMs) {
  const random = new Random(1);
  const otherClockAt = (atMs) => 5000 + atMs * (1 + drift);
  const estimate = new ClockEstimate();
  const worst = { errorMs: 0, uncertaintyMs: 0 };
  for (let sentMs = 0; sentMs < 60_000; sentMs += 50) {
    const thereMs = sentMs + outMs + 0.5 * random.exponential() ** 2;
    estimate.add(sentMs, otherClockAt(thereMs), thereMs + backMs + 0.5 * random.exponential() ** 2);
    if (sentMs < 3000) continue;
    const nowMs = sentMs + 50;
    const { offsetMs, uncertaintyMs } = estimate.at(nowMs);
    worst.errorMs = Math.max(worst.errorMs, Math.abs(nowMs + offsetMs - otherClockAt(nowMs)));
    worst.uncertaintyMs = Math.max(worst.uncertaintyMs, uncertaintyMs);
  }
  return worst;
}

it.each([0, 0.001, -0.0002])("follows a drift of %d through noisy delays, within its stated uncertainty", (drift) => {
  const { errorMs, uncertaintyMs } = follow(drift, 0.2, 0.2);
  expect(errorMs).toBeLessThan(Math.min(0.15, uncertaintyMs));
  expect(uncertaintyMs).toBeLessThan(0.4);
});

it("owns up to a path that is slower one way, which no probe can see", () => {
  const { errorMs, uncertaintyMs } = follow(0, 10, 0.2);
  expect(errorMs).toBeGreaterThan(4);
  expect(uncertaintyMs).toBeGreaterThan(errorMs);
});
