import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { Random } from "../../../src/model/actor/random.js";
import { Channel } from "../../../src/runtime/nats/channel.js";
import { packFrame, unpackFrame } from "../../../src/runtime/nats/frame.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Two ends of a channel, over a bus that delivers as many copies of each frame as it is told, out of order. */
function pair(copiesOf) {
  const random = new Random(1);
  const handlers = new Map();
  const bus = {
    subscribe: (subject, handler) => handlers.set(subject, handler) && { unsubscribe: () => handlers.delete(subject) },
    publish(subject, fields) {
      const frame = unpackFrame(subject, packFrame(subject, fields));
      for (let copy = copiesOf(random); copy > 0; copy--)
        setTimeout(() => handlers.get(subject)?.(frame), random.below(3));
    },
  };
  const end = (out, into) => {
    const heard = [];
    const events = { onMessage: (bytes) => heard.push(bytes), onSilence: () => heard.push("silence") };
    return { heard, channel: new Channel(bus, out, into, events) };
  };
  return [end("a", "b"), end("b", "a")];
}

it("delivers everything once and in order through loss, repeats and reordering, in pieces if it must", () => {
  const [near, far] = pair((random) => [0, 1, 1, 2][random.below(4)]);
  const messages = Array.from({ length: 40 }, (_, index) => Buffer.alloc(index === 9 ? 1_500_000 : index, index));
  for (const message of messages) near.channel.send(message);
  vi.advanceTimersByTime(60_000);
  expect(far.heard.map((bytes, index) => messages[index].equals(bytes))).toEqual(messages.map(() => true));
  expect([near.heard, near.channel.unacknowledged]).toEqual([[], []]);
});

it("rides out 5 s of silence, and gives up after 6", () => {
  let isUp = false;
  const [near, far] = pair(() => Number(isUp));
  near.channel.send(Buffer.of(1));
  vi.advanceTimersByTime(5000);
  isUp = true;
  vi.advanceTimersByTime(2000);
  expect(far.heard).toEqual([Uint8Array.of(1)]);
  isUp = false;
  vi.advanceTimersByTime(6500);
  expect([near.heard, vi.getTimerCount()]).toEqual([["silence"], 0]);
});
