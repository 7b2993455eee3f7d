import { expect, it } from "vitest";
import { tailrace as wire } from "#wire";
import { SharedCounterStore } from "../../src/metrics/counter-store.js";
import { monotonicMs, WallClock } from "../../src/runtime/clock.js";
import { Host } from "../../src/runtime/host.js";

const CALM = { down: [], paused: [], cuts: [], degradations: [], isOver: false, overrides: null };

/** A host of one actor, whose clock has already passed 1,000 ms. */
function lateHost() {
  const [handledAtMs, reports] = [[], []];
  const host = new Host({
    index: 0,
    setup: new wire.HostSetup({
      placement: [0],
      slowdown: 1,
      heartbeatWallMs: 500,
      sampleMs: 1e9,
      networkDelay: JSON.stringify({ kind: "constant", value: 1 }),
    }),
    program: { createActor: (context) => ({ handleCommand: () => handledAtMs.push(context.now()) }) },
    clock: new WallClock(monotonicMs() - 1000, 1),
    counterStore: SharedCounterStore.allocate(1),
    sendBatch: () => true,
    report: (report) => reports.push(report),
  });
  host.start(0);
  const send = (atMs) => host.handleCommand({ toActor: { actor: 0, json: "{}", atMs } });
  const setConditions = (changes) => host.handleCommand({ conditions: JSON.stringify({ ...CALM, ...changes }) });
  return { host, send, setConditions, handledAtMs, reports };
}

it("handles a command as of when it was sent, but never turns its time back", () => {
  const { send, handledAtMs } = lateHost();
  for (const atMs of [400, 700, 600]) send(atMs);
  expect(handledAtMs).toEqual([400, 700, 700]);
});

it("keeps such a command from a paused actor", () => {
  const { host, send, setConditions, handledAtMs } = lateHost();
  setConditions({ paused: [0] });
  send(400);
  host.turn();
  expect(handledAtMs).toEqual([]);
  setConditions({});
  expect(handledAtMs[0]).toBeGreaterThanOrEqual(1000);
});

it("records no lateness once the measured run is over", () => {
  const { host, send, setConditions, handledAtMs, reports } = lateHost();
  for (const isOver of [false, true]) {
    setConditions({ isOver });
    send(0);
    host.turn();
  }
  host.handleCommand({ stop: true });
  expect(handledAtMs).toHaveLength(2);
  expect(reports.flatMap(({ sample }) => sample?.lateness.counts ?? [])).toEqual([1]);
});
