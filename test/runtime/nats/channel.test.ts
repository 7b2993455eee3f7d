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

/**
 * Channels whose two directions each share one link, which queues without bound and keeps the order, as TCP does.
 * It counts the bytes that the near ends publish, and loses what is in it while `link.isUp` is false.
 */
function overLink({ bytesPerSecond, channels = 1, oneWayMs = 20 }) {
  const handlers = new Map();
  const link = { isUp: true, sentBytes: 0, longestWaitMs: 0, silences: 0, heard: [] };
  const direction = (isCounted) => {
    let freeAtMs = 0;
    return {
      subscribe: (subject, handler) =>
        handlers.set(subject, handler) && { unsubscribe: () => handlers.delete(subject) },
      publish(subject, fields) {
        const frame = { sequence: 0, continued: false, body: new Uint8Array(0), ...fields };
        const bytes = frame.body.length + 100;
        if (isCounted) link.sentBytes += bytes;
        freeAtMs = Math.max(freeAtMs, Date.now()) + (1000 * bytes) / bytesPerSecond;
        link.longestWaitMs = Math.max(link.longestWaitMs, freeAtMs - Date.now());
        setTimeout(() => link.isUp && handlers.get(subject)?.(frame), Math.ceil(freeAtMs) - Date.now() + oneWayMs);
      },
    };
  };
  const [up, down] = [direction(true), direction(false)];
  const events = { onMessage: (bytes) => link.heard.push(bytes), onSilence: () => link.silences++ };
  const near = Array.from({ length: channels }, (_, index) => {
    new Channel(down, `back-${index}`, `out-${index}`, events);
    return new Channel(up, `out-${index}`, `back-${index}`, events);
  });
  return { link, near };
}

it.each([
  { bytesPerSecond: 20_000, channels: 1, bytes: 500_000, oneWayMs: 20 },
  { bytesPerSecond: 500_000, channels: 1, bytes: 5_000_000, oneWayMs: 20 },
  { bytesPerSecond: 500_000, channels: 32, bytes: 300_000, oneWayMs: 20 },
  { bytesPerSecond: 2_000_000, channels: 1, bytes: 30_000_000, oneWayMs: 75 },
])("fills a link, sends each byte once, and lets heartbeats through: %j", (settings) => {
  const { link, near } = overLink(settings);
  const { bytesPerSecond, channels, bytes } = settings;
  const leastMs = (1000 * channels * bytes) / bytesPerSecond;
  for (const channel of near) channel.send(new Uint8Array(bytes));
  vi.advanceTimersByTime(1.15 * leastMs);
  expect([link.heard.map(({ length }) => length), link.silences]).toEqual([near.map(() => bytes), 0]);
  expect(link.sentBytes).toBeLessThan(1.1 * channels * bytes);
  expect(link.longestWaitMs).toBeLessThan(3000);
});

it("after an outage sends again only what was in flight", () => {
  const { link, near } = overLink({ bytesPerSecond: 500_000 });
  const message = Buffer.alloc(5_000_000, "0123456");
  near[0].send(message);
  vi.advanceTimersByTime(4000);
  link.isUp = false;
  vi.advanceTimersByTime(3000);
  link.isUp = true;
  vi.advanceTimersByTime(8000);
  expect([link.heard.length, message.equals(link.heard[0])]).toEqual([1, true]);
  expect(link.sentBytes).toBeLessThan(5_700_000);
});

it("on closing lets a last short message out of a full window, and not a long one", () => {
  const { link, near } = overLink({ bytesPerSecond: 500_000, channels: 2 });
  for (const [index, bytes] of [40_000, 5_000_000].entries()) {
    near[index].send(new Uint8Array(bytes));
    near[index].send(Uint8Array.of(index));
    near[index].close();
  }
  vi.advanceTimersByTime(1000);
  expect(link.heard.map(({ length }) => length)).toEqual([40_000, 1]);
  expect(link.sentBytes).toBeLessThan(200_000);
});

it("gives up once over 1 GiB waits for a link that cannot keep up", () => {
  const { link, near } = overLink({ bytesPerSecond: 500_000 });
  const message = new Uint8Array(2 ** 20);
  const silencesAfter = (count) => {
    for (let sent = 0; sent < count; sent++) near[0].send(message);
    vi.advanceTimersByTime(500);
    return link.silences;
  };
  expect([silencesAfter(1000), silencesAfter(30)]).toEqual([0, 1]);
});
