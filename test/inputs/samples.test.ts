import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readLatencyFile } from "../../src/inputs/latency-file.js";
import { readRoundTrips } from "../../src/inputs/round-trips.js";
import { Random } from "../../src/model/actor/random.js";
import { sampleFolder } from "../support/cli.js";
import { valueAt } from "./curves.js";
import { REFERRER, rowsAt, summaryAt } from "./files.js";

/** A hit leaves the stored size alone. */
function lruMisses(rows, capacityBytes) {
  const sizes = new Map();
  const oldest = sizes.entries();
  let [usedBytes, misses] = [0, 0];
  for (const { key, sizeBytes } of rows) {
    const stored = sizes.get(key);
    sizes.delete(key);
    sizes.set(key, stored ?? sizeBytes);
    if (stored !== undefined) continue;
    misses++;
    for (usedBytes += sizeBytes; usedBytes > capacityBytes; ) {
      const [victim, victimBytes] = oldest.next().value;
      sizes.delete(victim);
      usedBytes -= victimBytes;
    }
  }
  return misses;
}

const traces = sampleFolder("traces");

describe.skipIf(traces === undefined)("published traces", () => {
  it.each([
    ["twitter_sample.csv", { format: "twitter", requests: 100, kinds: { read: 93, write: 7 }, tickMs: null }],
    ["meta_kvcache_1.csv", { format: "meta", rows: 99, requests: 691, tickMs: 1000 }],
    ["cloudPhysicsIO.oracleGeneral.bin", { format: "oracle-general", requests: 113_872, spanMs: 7_200_000 }],
    ["cloudPhysicsIO.csv", { format: "csv", requests: 113_872, kinds: { read: 46_974, write: 66_898 } }],
    ["cloudPhysicsIO.txt", { format: "keys", requests: 113_872, hasSizes: false, hasTimes: false }],
  ])("%s gives its requests", async (name, summary) => {
    expect(await summaryAt(join(traces, name))).toMatchObject(summary);
    expect((await rowsAt(join(traces, name))).length).toBe(summary.requests);
  });

  it.each([
    ["cloudPhysicsIO.oracleGeneral.bin", [93_374, 81_722, 71_704]],
    ["cloudPhysicsIO.csv", [93_151, 81_609, 71_702]],
  ])("%s gives libCacheSim's LRU misses", async (name, misses) => {
    const rows = await rowsAt(join(traces, name));
    expect([128, 512, 1024].map((mebibytes) => lruMisses(rows, mebibytes * 2 ** 20))).toEqual(misses);
  });
});

const latency = sampleFolder("latency");

describe.skipIf(latency === undefined)("published latencies", () => {
  it.each([
    ["fio_hdd_7200rpm_randread_qd1.json", 13.83, 22.41],
    ["fio_ssd_intel_s4610_randread_qd1.json", 0.1152, 0.1546],
  ])("draws from %s have its p50 and p99", async (name, p50Ms, p99Ms) => {
    const { percentiles } = await readLatencyFile(join(latency, name), {}, REFERRER);
    const random = new Random(1);
    const draws = Float64Array.from({ length: 100_000 }, () => valueAt(percentiles, 100 * random.fraction())).sort();
    expect(Math.abs(draws[50_000] / p50Ms - 1)).toBeLessThan(0.03);
    expect(Math.abs(draws[99_000] / p99Ms - 1)).toBeLessThan(0.03);
  });

  it("HdrHistogram's example has the mean that its footer gives", async () => {
    const { percentiles } = await readLatencyFile(join(latency, "hdr_example1.hgrm"), {}, REFERRER);
    const areas = percentiles
      .slice(1)
      .map(([percent, value], n) => (percent - percentiles[n][0]) * (value + percentiles[n][1]));
    expect(Math.abs(areas.reduce((sum, area) => sum + area) / 200 / 25.048 - 1)).toBeLessThan(0.03);
  });

  it("the pings between five regions are complete, and alike both ways", () => {
    const { roundTripMs } = readRoundTrips(join(latency, "aws_rtt_2021_02_13"), REFERRER);
    const regions = Object.keys(roundTripMs);
    expect(regions).toHaveLength(5);
    for (const from of regions)
      for (const to of regions) expect(roundTripMs[from][to]).toBeCloseTo(roundTripMs[to][from], 1);
  });
});
