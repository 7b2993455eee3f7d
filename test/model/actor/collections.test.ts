import fc from "fast-check";
import { expect, it } from "vitest";
import { Fifo } from "../../../src/model/actor/fifo.js";
import { IdTable } from "../../../src/model/actor/id-table.js";

/** A number means "add", and null "remove". */
const steps = fc.array(fc.option(fc.nat(), { freq: 3 }), { maxLength: 300, size: "max" });

it("a Fifo behaves as an array", () => {
  fc.assert(
    fc.property(steps, (values) => {
      const [fifo, array] = [new Fifo(), []];
      for (const value of values) {
        if (value === null) expect(fifo.shift()).toBe(array.shift());
        else for (const queue of [fifo, array]) queue.push(value);
        expect([fifo.size, fifo.peek()]).toEqual([array.length, array[0]]);
      }
    }),
  );
});

it("an IdTable behaves as a Map, and never reuses an id", () => {
  fc.assert(
    fc.property(steps, fc.infiniteStream(fc.nat()), (values, picks) => {
      const [table, map] = [new IdTable(), new Map()];
      let lastId = -1;
      for (const value of values) {
        if (value === null) {
          const id = picks.next().value % (lastId + 40);
          expect(table.remove(id)).toBe(map.get(id));
          map.delete(id);
          continue;
        }
        const item = { id: 0, older: null, newer: null };
        table.add(item);
        expect(item.id).toBeGreaterThan(lastId);
        lastId = item.id;
        map.set(item.id, item);
      }
      expect([table.size, table.all().map(({ id }) => id)]).toEqual([map.size, [...map.keys()]]);
    }),
  );
});
