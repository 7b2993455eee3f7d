import { once } from "node:events";
import { Worker } from "node:worker_threads";
import fc from "fast-check";
import { expect, it } from "vitest";
import { Inbox } from "../../src/runtime/inbox.js";

it("returns records in order as it wraps round, and refuses those that do not fit", () => {
  fc.assert(
    fc.property(fc.array(fc.option(fc.uint8Array({ maxLength: 30 }), { freq: 2 }), { size: "+1" }), (steps) => {
      const inbox = Inbox.allocate(64);
      const held = [];
      const bytesOf = (records) => records.reduce((sum, { length }) => sum + 4 + Math.ceil(length / 4) * 4, 0);
      for (const record of steps) {
        if (record === null) expect(inbox.read()).toEqual(held.shift());
        else {
          const fits = bytesOf([...held, record]) <= 64;
          expect(inbox.tryWrite(1, record)).toBe(fits);
          if (fits) held.push(record);
        }
      }
    }),
  );
});

it("swallows records while closed, and is empty when reopened", () => {
  const inbox = Inbox.allocate(64);
  inbox.tryWrite(1, Uint8Array.of(1));
  inbox.close();
  expect(inbox.tryWrite(1, new Uint8Array(100))).toBe(true);
  inbox.reopen();
  expect(inbox.read()).toBeUndefined();
});

it("shows no torn record and stays usable when writers are terminated mid-write", async () => {
  const inbox = Inbox.allocate(1 << 20);
  const script = `
    const { workerData: { url, memory, writer }, parentPort } = require("node:worker_threads");
    import(url).then(({ Inbox }) => {
      const inbox = new Inbox(memory);
      const record = new Uint8Array(50001).fill(writer);
      parentPort.postMessage("writing");
      for (;;) inbox.tryWrite(writer, record);
    });`;
  const url = new URL("../../dist/runtime/inbox.js", import.meta.url).href;
  const readWhole = () => {
    const record = inbox.read();
    if (record !== undefined) expect(Buffer.alloc(50001, record[0]).equals(record)).toBe(true);
    return record !== undefined;
  };
  for (let round = 0; round < 8; round++) {
    const writers = [2, 3].map((writer) => {
      return new Worker(script, { eval: true, workerData: { url, memory: inbox.memory, writer } });
    });
    await Promise.all(writers.map((worker) => once(worker, "message")));
    for (let records = 0; records < 100; ) records += Number(readWhole());
    await Promise.all(writers.map((worker) => worker.terminate()));
    for (const writer of [2, 3]) inbox.releaseLockOf(writer);
    while (readWhole());
    expect(inbox.tryWrite(1, Uint8Array.of(9))).toBe(true);
    expect(inbox.read()).toEqual(Uint8Array.of(9));
  }
});
