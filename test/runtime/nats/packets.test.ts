import fc from "fast-check";
import { expect, it } from "vitest";
import { Inbox } from "../../../src/runtime/inbox.js";
import { packFrame, unpackFrame } from "../../../src/runtime/nats/frame.js";
import { PacketBridge } from "../../../src/runtime/nats/packet-bridge.js";

it("a frame that is changed, cut, random or on another subject is garbage", () => {
  const sealed = packFrame("a", { sender: 3, sequence: 9, body: Uint8Array.of(1, 2, 3) });
  expect(unpackFrame("a", sealed)).toMatchObject({ sender: 3, sequence: 9 });
  expect(unpackFrame("b", sealed)).toBeUndefined();
  for (let length = 0; length < sealed.length; length++)
    expect(unpackFrame("a", sealed.slice(0, length))).toBeUndefined();
  expect(unpackFrame("a", sealed.with(-1, 7))).toBeUndefined();
  fc.assert(fc.property(fc.uint8Array(), (bytes) => unpackFrame("a", bytes) === undefined));
});

it.each([
  [false, [1, 2, 5, 5, 4], { fed: 3, lostBatches: 2, ignoredMessages: 2 }],
  [false, [3], { fed: 1, lostBatches: 2, ignoredMessages: 0 }],
  [true, [70, 71], { fed: 2, lostBatches: 0, ignoredMessages: 0 }],
])("a host (joining late: %s) that gets frames %j counts %j", (joinsLate, sequences, expected) => {
  const counts = { fed: 0, lostBatches: 0, ignoredMessages: 0 };
  const bus = {
    subscribe(_subject, handler) {
      for (const sequence of sequences) handler({ sender: 1, sequence });
    },
    count(what, amount) {
      counts[what] += amount;
    },
  };
  const threads = new Map([[0, { waitingBytes: 0, feed: () => counts.fed++ }]]);
  new PacketBridge(bus, "run", 2, { threads, outgoing: Inbox.allocate(64) }).listen(0, joinsLate);
  expect(counts).toEqual(expected);
});
