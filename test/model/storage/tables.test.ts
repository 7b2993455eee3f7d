import fc from "fast-check";
import { expect, it } from "vitest";
import { hashText } from "../../../src/model/actor/random.js";
import { KeyTable } from "../../../src/model/storage/key-table.js";
import { ValueTable } from "../../../src/model/storage/value-table.js";

function namesWithOneHash() {
  const nameOfHash = new Map();
  for (let number = 0; ; number++) {
    const name = Math.imul(number, 0x9e3779b1).toString(36);
    const hash = hashText(0, name);
    if (nameOfHash.has(hash)) return [nameOfHash.get(hash), name];
    nameOfHash.set(hash, name);
  }
}

const twins = namesWithOneHash();
const key = fc.oneof(fc.nat(150), fc.nat(150).map(String), fc.constantFrom(...twins, hashText(0, twins[0]), 2 ** 52));
const stepsOf = (step) => fc.array(step, { maxLength: 400, size: "max" });

it("a KeyTable agrees with a Map, even for names that have the same hash", () => {
  fc.assert(
    fc.property(stepsOf(fc.tuple(key, fc.nat(3))), (steps) => {
      const [table, map] = [new KeyTable(), new Map()];
      const found = steps.map(([one, choice], step) => {
        const pair = [choice === 0 ? table.take(one) : table.get(one), map.get(one)];
        if (choice === 0) map.delete(one);
        else for (const each of [table, map]) each.set(one, step);
        return pair;
      });
      expect(found.filter(([ours, theirs]) => ours !== theirs)).toEqual([]);
    }),
    { numRuns: 30 },
  );
});

it("a ValueTable agrees with a Map, and so does an iteration that goes on while it changes", () => {
  const value = fc.record({
    version: fc.double({ noNaN: true }),
    writer: fc.nat(),
    sizeBytes: fc.nat(),
    tombstone: fc.boolean(),
    content: fc.option(fc.uint8Array({ maxLength: 2 })),
  });
  fc.assert(
    fc.property(stepsOf(fc.tuple(key, value, fc.nat(200))), (steps) => {
      const [ours, theirs] = [new ValueTable(), new Map()].map((values) => {
        const entries = values.entries();
        return steps.map(([one, written, choice]) => {
          const before = values.get(one);
          if (choice === 100) values.clear();
          values.set(one, written);
          return [before, values.size, choice % 4 === 1 && entries.next().value];
        });
      });
      expect(ours).toEqual(theirs);
    }),
    { numRuns: 15 },
  );
});
