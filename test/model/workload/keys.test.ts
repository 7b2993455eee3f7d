import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Random } from "../../../src/model/actor/random.js";
import { createKeyChooser } from "../../../src/model/workload/keys/chooser.js";
import { fnvModulo } from "../../../src/model/workload/keys/fnv.js";
import { zeta } from "../../../src/model/workload/keys/zipfian.js";
import { sum } from "../../support/scenarios.js";

const DRAWS = 200_000;

/** The share of draws that each key gets. */
function sharesOf(popularity, { newest = 999, expectedInserts = 0, ...keys } = {}) {
  const settings = { count: 1000, start: 0, span: 1000, popularity, ...keys };
  const choose = createKeyChooser(settings, { index: 0, count: 1 }, new Random(1), expectedInserts);
  const shares = new Array(newest + 1).fill(0);
  for (let draw = 0; draw < DRAWS; draw++) shares[choose(newest)] += 1 / DRAWS;
  expect(Object.keys(shares)).toHaveLength(newest + 1);
  return shares;
}

const hottest = (shares, count) => [...shares.keys()].sort((a, b) => shares[b] - shares[a]).slice(0, count);

function fnvByBigInt(value) {
  let hash = 0xcbf29ce484222325n;
  for (let byte = 0n; byte < 8n; byte++) {
    hash = BigInt.asUintN(64, (hash ^ ((BigInt(value) >> (8n * byte)) & 255n)) * 0x100000001b3n);
  }
  const signed = BigInt.asIntN(64, hash);
  return signed < 0n ? -signed : signed;
}

describe("YCSB's scrambled zipfian", () => {
  it("hashes as YCSB does", () => {
    expect([fnvByBigInt(0), fnvByBigInt(1)]).toEqual([6284781860667377211n, 8517097267634966620n]);
    fc.assert(
      fc.property(fc.integer({ min: 0, max: 1e10 }), fc.integer({ min: 1, max: 2 ** 37 - 1 }), (rank, modulus) => {
        expect(fnvModulo(rank, modulus)).toBe(Number(fnvByBigInt(rank) % BigInt(modulus)));
      }),
      { numRuns: 2000 },
    );
  });

  it("reaches YCSB's constant for ten billion items", () => {
    expect(zeta(1e10)).toBeCloseTo(26.46902820178302, 8);
    expect(zeta(1000)).toBeCloseTo(sum(Array.from({ length: 1000 }, (_, k) => (k + 1) ** -0.99)), 10);
  });

  it("has YCSB's hottest keys", () => {
    const shares = sharesOf({ kind: "zipfian" });
    expect(hottest(shares, 3)).toEqual([144, 610, 213]);
    expect(Math.abs(shares[144] - 0.0385)).toBeLessThan(0.0015);
  });

  it("draws only keys that exist, however many inserts are to come", () => {
    expect(sum(sharesOf({ kind: "zipfian" }, { expectedInserts: 500, newest: 1200 }).slice(1000))).toBeGreaterThan(
      0.05,
    );
    const keys = { count: 1, start: 0, span: 1, popularity: { kind: "zipfian" } };
    expect(createKeyChooser(keys, { index: 0, count: 1 }, new Random(1), 1e10)(0)).toBe(0);
  });
});

it.each([0, 0.5, 0.99, 1, 2])("zipf with exponent %d follows the law", (exponent) => {
  const weights = Array.from({ length: 1000 }, (_, rank) => (rank + 1) ** -exponent);
  const shares = sharesOf({ kind: "zipf", exponent });
  for (const ranks of [1, 2, 10, 500]) {
    expect(sum(shares.slice(0, ranks))).toBeCloseTo(sum(weights.slice(0, ranks)) / sum(weights), 2);
  }
});

it("latest favours the newest key, and follows inserts", () => {
  expect(sharesOf({ kind: "latest" })[999]).toBeCloseTo(0.129, 2);
  expect(hottest(sharesOf({ kind: "latest" }, { newest: 1500 }), 3)).toEqual([1500, 1499, 1498]);
});

it("exponential puts its percentile in the newest fraction", () => {
  const shares = sharesOf({ kind: "exponential", percentile: 90, fraction: 0.1 });
  expect(sum(shares.slice(900))).toBeCloseTo(0.9, 2);
});

it("hotspot sends its share of operations to the lowest keys", () => {
  const shares = sharesOf({ kind: "hotspot", keys: 0.2, operations: 0.8 });
  expect(sum(shares.slice(0, 200))).toBeCloseTo(0.8, 2);
  expect(sum(shares.slice(600))).toBeCloseTo(0.1, 2);
});

it("uniform keeps to its span", () => {
  const shares = sharesOf({ kind: "uniform" }, { start: 100, span: 10 });
  for (const share of shares.slice(100, 110)) expect(share).toBeCloseTo(0.1, 2);
  expect(sum(shares.slice(100, 110))).toBeCloseTo(1, 9);
});

it("sequential cycles, with each client taking its stripe", () => {
  const keys = { count: 5, start: 0, span: 5, popularity: { kind: "sequential" } };
  const choosers = [0, 1].map((index) => createKeyChooser(keys, { index, count: 2 }, new Random(1)));
  expect([0, 1, 2, 3].flatMap(() => choosers.map((choose) => choose(4)))).toEqual([0, 1, 2, 3, 4, 0, 1, 2]);
});
