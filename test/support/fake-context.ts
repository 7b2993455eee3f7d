import { tailrace as wire } from "#wire";
import { SharedCounterStore } from "../../src/metrics/counter-store.js";
import { Recorder } from "../../src/metrics/recorder.js";
import { Random } from "../../src/model/actor/random.js";
import { LogStore } from "../../src/runtime/durable/log-store.js";
import { EventQueue } from "../../src/runtime/event-queue.js";
import { encodeControl } from "../../src/wire/control.js";

/** An actor's context whose clock the test moves by hand, so that it can also make timers late. */
export function fakeContext({ self = 0, incarnation = 0, seed = 1, logs = new LogStore({}) } = {}) {
  const queue = new EventQueue();
  const time = { nowMs: 0 };
  const setup = new wire.HostSetup({
    metrics: encodeControl(wire.MetricsSetup, { windowEndMs: Number.POSITIVE_INFINITY }),
  });
  const context = {
    self,
    incarnation,
    metrics: new Recorder(SharedCounterStore.allocate(self + 1), setup, time, () => {}).sinkOf(self),
    resumedAtMs: 0,
    pausedMs: 0,
    heldMs: 0,
    notifications: [],
    notify: (notification) => context.notifications.push(notification),
    openLog: (name) => logs.openLog(self, name),
    every(periodMs, callback) {
      const tick = () =>
        context.at(time.nowMs + periodMs, () => {
          timer = tick();
          callback();
        });
      let timer = tick();
      return { cancel: () => timer.cancel() };
    },
    sent: [],
    finished: false,
    now: () => time.nowMs,
    at: (deadlineMs, callback) => queue.addTimer(self, deadlineMs, callback),
    send: (to, bytes) => context.sent.push({ to, bytes, atMs: time.nowMs }),
    random: (purpose) => new Random(seed, self, incarnation, purpose),
    finish: () => {
      context.finished = true;
    },
    /** Fires each timer `lateMs` after its deadline. */
    runUntil(endMs, lateMs = 0) {
      while (queue.nextDeadlineMs + lateMs <= endMs) {
        time.nowMs = Math.max(time.nowMs, queue.nextDeadlineMs + lateMs);
        queue.takeNext()?.callback();
      }
      time.nowMs = endMs;
    },
  };
  return context;
}
