import { expect, it } from "vitest";
import { Random } from "../../../src/model/actor/random.js";
import { HedgeDelay } from "../../../src/model/cluster/coordinator/hedge-delay.js";

it.each([0.1, 50, 99, 100])("p%d is that of the last 1,000 times, through ties and sudden changes", (percentile) => {
  const random = new Random(percentile);
  const delay = new HedgeDelay({ percentile });
  const timesMs = [];
  for (const draw of [() => random.exponential(), () => 50 + random.below(3), () => 0, () => random.below(200)]) {
    for (let sample = 1; sample <= 1200; sample++) {
      timesMs.push(draw());
      delay.observe(timesMs.at(-1));
      if (sample % 20 > 0) continue;
      const sorted = Float64Array.from(timesMs.slice(-1000)).sort();
      expect(delay.delayMs).toBe(sorted[Math.ceil((percentile / 100) * sorted.length) - 1]);
    }
  }
});
