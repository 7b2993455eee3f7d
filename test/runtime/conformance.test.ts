import { describe, expect, it } from "vitest";
import { Fleet } from "../../src/runtime/nats/fleet.js";
import { NatsLauncher } from "../../src/runtime/nats/nats-launcher.js";
import { ThreadLauncher } from "../../src/runtime/threads/thread-launcher.js";
import { VirtualRuntime } from "../../src/runtime/virtual/virtual-runtime.js";
import { WallRuntime } from "../../src/runtime/wall-runtime.js";
import { NO_NATS } from "../support/nats.js";
import { runProbe } from "./probe-runner.js";

const threads = (setup, nameOf) => new WallRuntime(setup, new ThreadLauncher(setup), nameOf);

async function processes(setup, nameOf) {
  const fleet = await Fleet.open(undefined, { count: 0, labels: [], signal: new AbortController().signal });
  return new WallRuntime(setup, new NatsLauncher(setup, fleet, [0, 0, 0]), nameOf);
}

const LAYOUTS = [
  { name: "the virtual clock", placement: [0, 0, 0], create: (setup) => new VirtualRuntime(setup), virtual: true },
  { name: "a thread each", placement: [0, 1, 2], create: threads, alone: true },
  { name: "shared threads", placement: [0, 1, 0], create: threads },
  ...(NO_NATS
    ? []
    : [
        { name: "a process each", placement: [0, 1, 2], create: processes, alone: true },
        { name: "shared processes", placement: [0, 1, 0], create: processes },
      ]),
];

describe.each(LAYOUTS)("on $name", (layout) => {
  it("each link keeps order under a random delay, through a burst larger than an inbox", async () => {
    const delay = { kind: "exponential", mean: 2 };
    const { seen, failures } = await runProbe(layout, { probe: "ordering", count: 40_000 }, { delay });
    expect(failures).toEqual([]);
    expect(seen[0].count).toBe(80_000);
  });

  it("no message arrives before its delay", async () => {
    const delay = { kind: "constant", value: 2.5 };
    const { seen, failures } = await runProbe(layout, { probe: "delay", laps: 30 }, { delay });
    expect(failures).toEqual([]);
    for (const { count, leastMs } of seen) {
      expect(count).toBe(30);
      expect(leastMs).toBeGreaterThan(2.5 - 1e-6);
      if (layout.virtual) expect(leastMs).toBe(2.5);
    }
  });

  it("timers fire in order, never early, and not once cancelled", async () => {
    const { seen, failures } = await runProbe(layout, { probe: "timers" });
    expect(failures).toEqual([]);
    expect(seen.map(({ count }) => count)).toEqual([3, 3, 3]);
  });

  it("a crash drops timers and messages, keeps counters, and a restart is a new life", async () => {
    const faults = [
      [300, "crash"],
      [400, "restart"],
      [700, "crash"],
      [700, "restart"],
    ];
    const delay = { kind: "constant", value: 30 };
    const { seen, hostIds, changes, failures } = await runProbe(
      layout,
      { probe: "lives", lastLife: 2 },
      { faults, delay },
    );
    expect(failures).toEqual([]);
    expect(seen.map(({ lives }) => lives)).toEqual([3, 1, 1]);
    expect(seen[0].count).toBeGreaterThan(0);
    expect(hostIds.size).toBe(layout.alone ? 3 : 1);
    const story = changes.filter(({ actor }) => actor === 0);
    expect(story.map(({ kind }) => kind)).toEqual(["CRASHED", "RESTARTED", "CRASHED", "RESTARTED", "FINISHED"]);
    for (const [index, [atMs]] of faults.entries()) expect(story[index].atMs).toBeGreaterThan(atMs - 1);
  });

  it.each(["throw", "throw at birth"])("an actor's %s ends the run with its error", async (how) => {
    const { failures } = await runProbe(layout, { probe: "trouble", how });
    expect(failures).toEqual([expect.stringMatching(/probe-1 threw Error: planted trouble/)]);
  });
});

describe.each(LAYOUTS.filter(({ alone }) => alone))("on the wall clock, with $name", (layout) => {
  it("a periodic timer skips the ticks that it missed", async () => {
    const { seen } = await runProbe(layout, { probe: "stall" });
    // Catching up would make it 11.
    expect(seen[0].lastValue).toBe(2);
  });

  it("a slowdown stretches real time", async () => {
    const { wallMs, failures } = await runProbe({ ...layout, slowdown: 10 }, { probe: "timers" });
    expect(failures).toEqual([]);
    expect(wallMs).toBeGreaterThan(950);
  });

  it("a host that exits ends the run", async () => {
    const { failures } = await runProbe(layout, { probe: "trouble", how: "exit" });
    expect(failures).toEqual([expect.stringMatching(/The host of probe-1 .*ended unexpectedly: exit code 7/)]);
  });

  it("a host that hangs ends the run", async () => {
    const { failures } = await runProbe(layout, { probe: "trouble", how: "hang" });
    expect(failures).toEqual([expect.stringMatching(/The host of probe-1 has been silent for 10 s/)]);
  });
});
