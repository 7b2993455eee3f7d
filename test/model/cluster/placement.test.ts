import { expect, it } from "vitest";
import { EvenRing, placementOf } from "../../../src/model/cluster/placement.js";

it("gives a key neighbouring replicas, wrapping round", () => {
  expect(new EvenRing(5, 3).replicasOf(4)).toEqual([4, 0, 1]);
});

it.each([
  ["record numbers", (index) => index],
  ["record numbers that differ only above 32 bits", (index) => index * 2 ** 32],
  ["names", (index) => `user${index}`],
])("spreads %s evenly", (_, keyOf) => {
  const ring = new EvenRing(10, 3);
  const counts = new Array(10).fill(0);
  for (let index = 0; index < 50_000; index++) counts[ring.groupOf(keyOf(index))]++;
  // The standard deviation is 67.
  for (const count of counts) expect(Math.abs(count - 5000)).toBeLessThan(270);
});

it("spreads shards' first primaries, and has server-1 lead the first", () => {
  const firsts = (servers, shards) =>
    Array.from({ length: shards }, (_, shard) => new EvenRing(servers, 3, shards).replicasOf(shard)[0]);
  expect([firsts(6, 2), firsts(3, 5)]).toEqual([
    [0, 3],
    [0, 1, 2, 0, 1],
  ]);
});

it("with virtual nodes gives each key distinct replicas, and evens out as they grow", () => {
  const spreadOf = (virtualNodes) => {
    const ring = placementOf({ servers: { count: 10 }, replication: { factor: 3, virtualNodes, replicaSets: null } });
    const counts = new Array(10).fill(0);
    for (let key = 0; key < 20_000; key++)
      for (const server of new Set(ring.replicasOf(ring.groupOf(key)))) counts[server]++;
    expect(counts.reduce((sum, count) => sum + count)).toBe(60_000);
    return Math.max(...counts) / Math.min(...counts);
  };
  expect(spreadOf(1)).toBeGreaterThan(1.5);
  expect(spreadOf(256)).toBeLessThan(1.2);
});
