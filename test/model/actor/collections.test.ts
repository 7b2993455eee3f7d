import assert from "node:assert/strict";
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
      const apply = (queue, value) => (value === null ? queue.shift() : void queue.push(value));
      expect(values.map((value) => [apply(fifo, value), fifo.size, fifo.peek()]).join(";")).toBe(
        values.map((value) => [apply(array, value), array.length, array[0]]).join(";"),
      );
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
          assert.equal(table.remove(id), map.get(id));
          map.delete(id);
          continue;
        }
        const item = { id: 0, older: null, newer: null };
        table.add(item);
        assert.ok(item.id > lastId);
        lastId = item.id;
        map.set(item.id, item);
      }
      expect([table.size, table.all().map(({ id }) => id)]).toEqual([map.size, [...map.keys()]]);
    }),
  );
});
