import { expect, it } from "vitest";
import { Ring } from "../../src/cluster/ring.js";

it("gives a key neighbouring replicas, wrapping round", () => {
  expect(new Ring(5, 3).replicasOf(4)).toEqual([4, 0, 1]);
});

it.each([
  ["record numbers", (index) => index],
  ["record numbers that differ only above 32 bits", (index) => index * 2 ** 32],
  ["names", (index) => `user${index}`],
])("spreads %s evenly", (_, keyOf) => {
  const ring = new Ring(10, 3);
  const counts = new Array(10).fill(0);
  for (let index = 0; index < 50_000; index++) counts[ring.groupOf(keyOf(index))]++;
  // The standard deviation is 67.
  for (const count of counts) expect(Math.abs(count - 5000)).toBeLessThan(270);
});
