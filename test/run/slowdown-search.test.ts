import { expect, it } from "vitest";
import { nextSlowdown, searchSlowdown } from "../../src/run/slowdown-search.js";

async function search(strainAt) {
  const tried = [];
  const chosen = await searchSlowdown(async (slowdown) => {
    tried.push(slowdown);
    return { isFaithful: strainAt(slowdown) <= 1, strain: strainAt(slowdown) };
  });
  return { chosen, tried };
}

it.each([
  [0.01, 0.1],
  [0.3, 0.5],
  [0.79, 1],
  [0.9, 1.5],
  [3.5, 5],
  [100, 150],
])("with a strain of %d in real time, it chooses %d in a few pilots", async (strain, expected) => {
  const { chosen, tried } = await search((slowdown) => strain / slowdown);
  expect(chosen).toBe(expected);
  expect(tried.length).toBeLessThanOrEqual(6);
});

it("finds the edge of a machine that is idle on one side of it and swamped on the other", async () => {
  const { chosen, tried } = await search((slowdown) => (slowdown < 2.5 ? 50 : 0.01));
  expect(chosen).toBe(3);
  expect(tried).toContain(2);
});

it("ends even if nothing is faithful", async () => {
  expect((await search(() => 50)).chosen).toBe(70_000);
});

it("steps to the next rung", () => {
  expect([0.7, 1, 2.2, 7].map(nextSlowdown)).toEqual([1, 1.5, 3, 10]);
});
