import fc from "fast-check";
import { expect, it } from "vitest";
import { DeadlineTable } from "../../../src/runtime/threads/deadline-table.js";

const ROWS = 7;
const change = fc.tuple(fc.nat(ROWS - 1), fc.oneof(fc.nat(9), fc.constant(Number.POSITIVE_INFINITY)));
const inOrder = (table) => [...table.order].map((row) => table.dueMs[row]);

it("keeps every row, in order of its deadline", () => {
  fc.assert(
    fc.property(fc.array(change, { maxLength: 40 }), (changes) => {
      const table = DeadlineTable.allocate(ROWS);
      const expected = new Array(ROWS).fill(Number.POSITIVE_INFINITY);
      for (const [row, dueMs] of changes) {
        table.set(row, dueMs);
        expected[row] = dueMs;
        expect(new Set(table.order).size).toBe(ROWS);
        expect(inOrder(table)).toEqual(expected.toSorted((first, second) => first - second));
      }
    }),
  );
});

it("is repaired after a thread that died in the middle of a change, and after no other", () => {
  const table = DeadlineTable.allocate(3);
  table.lock(1);
  table.dueMs.set([5, 9, 2]);
  table.order.set([1, 1, 0]);
  table.repairAfter(0);
  expect(table.tryLock(2)).toBe(false);
  table.repairAfter(1);
  expect([[...table.order], table.tryLock(2)]).toEqual([[2, 0, 1], true]);
});
