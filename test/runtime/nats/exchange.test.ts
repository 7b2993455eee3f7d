import { expect, it } from "vitest";
import { Random } from "../../../src/model/actor/random.js";
import { Exchange } from "../../../src/runtime/nats/exchange.js";

const NEVER = Number.POSITIVE_INFINITY;
const LOOKAHEAD_MS = 1;

/** Parties whose windows wait in a queue for each pair, until the test delivers them. */
function connect(count) {
  const queues = [];
  const parties = Array.from({ length: count }, (_, from) => {
    const links = Array.from({ length: count }, (_, to) => {
      const windows = [];
      queues.push({ from, to, windows });
      return { lookaheadMs: LOOKAHEAD_MS, channel: to === from ? undefined : { send: (bytes) => windows.push(bytes) } };
    });
    return { exchange: new Exchange(links, 0), events: [], nowMs: 0 };
  });
  const send = ({ exchange, events, nowMs }) => {
    exchange.prepare({ earliestMs: Math.min(...events), holdMs: NEVER, freeMs: 0, latestMs: nowMs, toleranceMs: 0 });
    exchange.flush();
  };
  const deliver = ({ from, to, windows }) => {
    if (windows.length === 0) return;
    for (const { dueMs } of parties[to].exchange.receive(from, windows.shift()).batches) parties[to].events.push(dueMs);
  };
  return { parties, queues, send, deliver };
}

it.each([2, 3, 5])("%i parties run every event in order, however their windows are delayed", (count) => {
  for (let seed = 1; seed <= 20; seed++) {
    const random = new Random(seed);
    const { parties, queues, send, deliver } = connect(count);
    // Each event causes one other. Some gaps are a million lookaheads, which no run would cross one window at a time.
    parties[0].events.push(0.5, 0.7, 3e6);
    let [ran, late] = [0, 0];
    for (let steps = 0; ran < 100 && steps < 100_000; steps++) {
      deliver(queues[random.below(queues.length)]);
      const self = random.below(count);
      const party = parties[self];
      const { exchange, events } = party;
      const dueMs = Math.min(...events);
      if (dueMs < NEVER && dueMs <= exchange.limitMs(0)) {
        events.splice(events.indexOf(dueMs), 1);
        if (dueMs < party.nowMs) late++;
        party.nowMs = dueMs;
        ran++;
        const [to, nextMs] = [random.below(count), dueMs + LOOKAHEAD_MS + [0, 0.3, 2, 1e6][random.below(4)]];
        if (to === self) events.push(nextMs);
        else exchange.add(to, { host: to, batch: new Uint8Array(0), dueMs: nextMs, isCommand: false });
      } else if (dueMs > exchange.ownEarliestMs) send(party);
    }
    expect([ran, late]).toEqual([100, 0]);
  }
});

it("a question is answered once every party has replied, with a time that makes none of them late", () => {
  const { parties, queues, send, deliver } = connect(3);
  const [asker, near, far] = parties;
  [near.nowMs, far.nowMs] = [4, 9];
  send(far);
  asker.exchange.ask();
  send(asker);
  queues.forEach(deliver);
  expect([near.exchange.isOwed, far.exchange.isOwed]).toEqual([true, true]);
  send(near);
  queues.forEach(deliver);
  // The window that `far` sent before the question is no answer.
  expect(asker.exchange.answerMs()).toBeUndefined();
  send(far);
  queues.forEach(deliver);
  expect(asker.exchange.answerMs()).toBe(9 - LOOKAHEAD_MS);
});
