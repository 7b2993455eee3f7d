// Small actors that probe a runtime. They throw if it breaks its contract, and leave what they saw in their counters.
// The file imports nothing, so that it can be sent to another machine as it is.

export const SEEN = {
  count: 0,
  lastValue: 1,
  lives: 2,
  leastMs: 3,
  hostId: 4,
  byNewLife: 5,
  draw: 6,
  lateMs: 7,
  wallMs: 8,
};

function check(holds, what) {
  if (!holds) throw new Error(what);
}

const bytesOf = (...numbers) => new Uint8Array(Float64Array.from(numbers).buffer);
const numbersOf = (bytes) => new Float64Array(bytes.slice().buffer);
const note = ({ metrics }, counter, value) => metrics.add(counter, value - metrics.total(counter));
const wallMs = () => Number(process.hrtime.bigint()) / 1e6;
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const deaf = { receive() {} };

const PROBES = {
  /** Actors 1 and 2 each send a numbered burst, with one large message in it, to actor 0. */
  ordering(context, { count }) {
    const expected = [0, 0, 0];
    return {
      start() {
        if (context.self === 0) return;
        for (let number = 0; number < count; number++) {
          const bytes = new Uint8Array(number === 7 ? 200_000 : 8);
          bytes.set(bytesOf(number));
          context.send(0, bytes, "stream");
        }
        context.finish();
      },
      receive(from, bytes) {
        const [number] = numbersOf(bytes);
        check(number === expected[from]++, `message ${number} from ${from} is out of order`);
        check(bytes.length === (number === 7 ? 200_000 : 8), "a message changed its length");
        context.metrics.add(SEEN.count, 1);
        if (context.metrics.total(SEEN.count) === 2 * count) context.finish();
      },
    };
  },

  /** Three actors pass a time stamp round a ring. */
  delay(context, { laps }) {
    const pass = () => context.send((context.self + 1) % 3, bytesOf(context.now()));
    return {
      start() {
        note(context, SEEN.leastMs, 1e9);
        if (context.self === 0) pass();
      },
      receive(_from, bytes) {
        note(context, SEEN.leastMs, Math.min(context.metrics.total(SEEN.leastMs), context.now() - numbersOf(bytes)[0]));
        context.metrics.add(SEEN.count, 1);
        if (context.metrics.total(SEEN.count) === laps) context.finish();
        if (context.self !== 0 || context.metrics.total(SEEN.count) < laps) pass();
      },
    };
  },

  timers(context) {
    const fired = [];
    const set = (deadlineMs, name) =>
      context.at(deadlineMs, () => {
        check(context.now() >= deadlineMs, `timer ${name} fired early`);
        fired.push(name);
      });
    return {
      ...deaf,
      start() {
        for (const [deadlineMs, name] of [
          [30, "d"],
          [10.25, "b"],
          [10.25, "c"],
          [10, "a"],
        ])
          set(deadlineMs, name);
        set(20, "cancelled").cancel();
        const ticker = context.every(15, () => {
          context.metrics.add(SEEN.count, 1);
          check(context.now() >= 15 * context.metrics.total(SEEN.count), "a tick came early");
          if (context.metrics.total(SEEN.count) < 3) return;
          ticker.cancel();
          context.at(context.now() + 50, () => {
            check(fired.join("") === "abcd", `timers fired as ${fired.join(", ")}`);
            context.finish();
          });
        });
      },
    };
  },

  /** The first tick blocks its host for ten periods. */
  stall(context) {
    return {
      ...deaf,
      start() {
        if (context.self !== 0) return context.finish();
        context.every(20, () => {
          context.metrics.add(SEEN.count, 1);
          if (context.metrics.total(SEEN.count) > 1) return;
          block(200);
          context.at(context.now() + 210, () => {
            note(context, SEEN.lastValue, context.metrics.total(SEEN.count));
            context.finish();
          });
        });
      },
    };
  },

  /** Actor 1 sends actor 0 its time every 5 ms. Actor 0 is crashed and restarted meanwhile. */
  lives(context, { lastLife }) {
    const bornMs = context.now();
    return {
      start() {
        context.metrics.add(SEEN.lives, 1);
        check(context.metrics.total(SEEN.lives) === context.incarnation + 1, "counters did not outlive a crash");
        const draw = context.random("probe").fraction();
        check(draw !== context.metrics.total(SEEN.draw), "a new life repeats the old one's random stream");
        note(context, SEEN.draw, draw);
        const { threadId } = process.getBuiltinModule("node:worker_threads");
        note(context, SEEN.hostId, process.pid * 1000 + threadId);
        if (context.self === 1) context.every(5, () => context.send(0, bytesOf(context.now())));
        if (context.self !== 0) return context.finish();
        context.every(5, () =>
          check(context.metrics.total(SEEN.lives) === context.incarnation + 1, "a dead timer fired"),
        );
      },
      receive(_from, bytes) {
        check(numbersOf(bytes)[0] >= bornMs, "a message reached a life that began after it was sent");
        context.metrics.add(context.incarnation === lastLife ? SEEN.byNewLife : SEEN.count, 1);
        if (context.metrics.total(SEEN.byNewLife) === 10) context.finish();
      },
    };
  },

  /**
   * Every actor has a timer each millisecond, which sends a message to the next. Actor 0 blocks its host at 20 ms.
   * Each notes its worst lateness, and throws if its clock ever gains more than `gainWallMsMax` on the wall clock.
   */
  steady(context, { blockMs, slowdown = 1, delayMs = 1, endMs = 60, gainWallMsMax = 2.06 }) {
    let [lastWallMs, lagMs] = [Number.NEGATIVE_INFINITY, Number.NEGATIVE_INFINITY];
    const onEvent = (dueMs) => {
      note(context, SEEN.lateMs, Math.max(context.metrics.total(SEEN.lateMs), context.now() - dueMs));
      // The clock was read between the last event and this line, which bounds its lag behind the wall clock both ways.
      check(wallMs() - context.now() * slowdown > lagMs - gainWallMsMax, "the clock jumped ahead, or ran too fast");
      lagMs = Math.max(lagMs, lastWallMs - context.now() * slowdown);
      lastWallMs = wallMs();
    };
    const tickAt = (dueMs) =>
      context.at(dueMs, () => {
        onEvent(dueMs);
        if (dueMs === 20 && context.self === 0) block(blockMs);
        context.send((context.self + 1) % 3, bytesOf(context.now() + delayMs));
        if (dueMs < endMs) tickAt(dueMs + 1);
        else context.finish();
      });
    return { start: () => tickAt(1), receive: (_from, bytes) => onEvent(numbersOf(bytes)[0]) };
  },

  /** Each actor has one timer, and notes the real time at which it returns. Actor 0's blocks its host for a while. */
  race(context, { dueMs, blockMs }) {
    const fire = () => {
      if (context.self === 0) block(blockMs);
      note(context, SEEN.wallMs, wallMs());
      context.finish();
    };
    return { ...deaf, start: () => context.at(dueMs[context.self], fire) };
  },

  trouble(context, { how }) {
    const act = () => {
      if (how === "exit") process.exit(7);
      while (how === "hang");
      throw new Error("planted trouble");
    };
    if (context.self === 1 && how === "throw at birth") act();
    return { ...deaf, start: () => context.self === 1 && context.at(20, act) };
  },
};

export function createProgram(settings) {
  return {
    nameOf: (address) => `probe-${address}`,
    createActor: (context) => PROBES[settings.probe](context, settings),
  };
}
