import fc from "fast-check";
import { expect, it } from "vitest";
import { DeadlineHeap } from "../../src/runtime/deadline-heap.js";
import { EventQueue } from "../../src/runtime/event-queue.js";

it("pops as a stable sort would, through growth and removals", () => {
  const step = fc.oneof(
    { weight: 30, arbitrary: fc.oneof(fc.nat(8), fc.constant(Number.POSITIVE_INFINITY)) },
    { weight: 12, arbitrary: fc.constant("pop") },
    { weight: 1, arbitrary: fc.constant("remove") },
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 600, size: "max" }), (steps) => {
      const heap = new DeadlineHeap();
      let sorted = [];
      [...steps, ...steps.map(() => "pop")].forEach((action, id) => {
        if (action === "remove") {
          heap.removeWhere((item) => item % 7 === 0);
          sorted = sorted.filter((item) => item.id % 7 !== 0);
        } else if (action !== "pop") {
          heap.push(action, id);
          sorted.splice(sorted.findLastIndex(({ deadline }) => deadline <= action) + 1, 0, { deadline: action, id });
        } else if (sorted.length > 0) {
          const { deadline, id: expected } = sorted.shift();
          expect([heap.nextDeadlineMs, heap.pop()]).toEqual([deadline, expected]);
        }
      });
      expect(heap.size).toBe(0);
    }),
    { numRuns: 60 },
  );
});

it("an event queue does not keep cancelled timers until their deadlines", () => {
  const queue = new EventQueue();
  for (let timer = 0; timer < 50_000; timer++) queue.addTimer(0, 1e9, () => {}).cancel();
  expect(queue.heap.size).toBeLessThan(2000);
});

it("an event queue keeps deadline order, and the order of packets that are due together", () => {
  const entries = fc.array(fc.record({ dueAtMs: fc.nat(6), to: fc.nat(1), isTimer: fc.boolean() }), { size: "+1" });
  fc.assert(
    fc.property(entries, (all) => {
      const queue = new EventQueue();
      all.forEach(({ dueAtMs, to, isTimer }, order) => {
        if (isTimer) queue.addTimer(to, dueAtMs, () => {});
        else queue.addPacket(order, to, 0, dueAtMs, new Uint8Array(0));
      });
      queue.dropAllFor(1);
      const taken = [];
      while (queue.nextDeadlineMs < Number.POSITIVE_INFINITY) taken.push(queue.takeNext());
      const expected = all
        .map((entry, order) => ({ ...entry, order }))
        .filter(({ to }) => to === 0)
        .sort((first, second) => first.dueAtMs - second.dueAtMs);
      expect(taken.map(({ dueAtMs }) => dueAtMs)).toEqual(expected.map(({ dueAtMs }) => dueAtMs));
      expect(taken.filter(({ payload }) => payload).map(({ from }) => from)).toEqual(
        expected.filter(({ isTimer }) => !isTimer).map(({ order }) => order),
      );
    }),
  );
});
