import fc from "fast-check";
import hdr from "hdr-histogram-js";
import { expect, it } from "vitest";
import { BucketCounts } from "../../src/metrics/buckets.js";
import { MergedHistogram } from "../../src/metrics/merged-histogram.js";
import { Random } from "../../src/model/actor/random.js";
import { sum } from "../support/scenarios.js";

/** Records the values in batches, as a host sends them. */
function figuresOf(values) {
  const [counts, merged] = [new BucketCounts(), new MergedHistogram()];
  values.forEach((value, index) => {
    counts.record(value);
    if (index % 100 === 7) merged.add(counts.take());
  });
  merged.add(counts.take());
  return merged.figures();
}

const expectThreeDigits = (actual, exact) => expect(Math.abs(actual / exact - 1)).toBeLessThan(0.0056);

it("gives null and not 0 when it has no samples", () => {
  expect(Object.values(figuresOf([]))).toEqual([null, null, null, null, null, null]);
  expect(Object.values(figuresOf([0]))).toEqual([0, 0, 0, 0, 0, 0]);
});

it("agrees with sorting to three digits, from microseconds to days", () => {
  const values = fc.array(fc.double({ min: 1e-3, max: 1e9, noNaN: true }), { minLength: 1, size: "+2" });
  fc.assert(
    fc.property(values, (samples) => {
      const sorted = samples.toSorted((a, b) => a - b);
      const figures = figuresOf(samples);
      for (const [name, perMille] of Object.entries({ p50: 500, p95: 950, p99: 990, p999: 999, max: 1000 })) {
        expectThreeDigits(figures[name], sorted[Math.ceil((sorted.length * perMille) / 1000) - 1]);
      }
      expectThreeDigits(figures.mean, sum(samples) / samples.length);
    }),
    { numRuns: 60 },
  );
});

it("agrees with HdrHistogram", () => {
  const random = new Random(1);
  const samples = Array.from({ length: 50_000 }, () => 4 * random.exponential() ** 2);
  const reference = hdr.build({ numberOfSignificantValueDigits: 3 });
  for (const sample of samples) reference.recordValue(Math.floor(sample * 1e6));
  const { p50, p99, p999 } = figuresOf(samples);
  for (const [percent, figure] of [
    [50, p50],
    [99, p99],
    [99.9, p999],
  ]) {
    expectThreeDigits(figure, reference.getValueAtPercentile(percent) / 1e6);
  }
});

it("counts a sample above the cap as the cap in a capped mean", () => {
  const [counts, merged] = [new BucketCounts(), new MergedHistogram()];
  expect(merged.meanCappedAt(4)).toBe(0);
  for (const value of [0, 1, 3, 1000]) counts.record(value);
  merged.add(counts.take());
  expectThreeDigits(merged.meanCappedAt(4), 2);
});
