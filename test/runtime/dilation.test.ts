import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { WALL_LAYOUTS } from "./layouts.js";
import { runProbe } from "./probe-runner.js";

const worstLatenessOf = (seen) => Math.max(...seen.map(({ lateMs }) => lateMs));
const ADAPTIVE = WALL_LAYOUTS.filter(({ isPlain }) => !isPlain);

describe.concurrent.each(ADAPTIVE)("the adaptive clock, with $name,", (layout) => {
  it.each([
    { slowdown: 1, delayMs: 1 },
    { slowdown: 3, delayMs: 0 },
  ])("waits for a stalled host, and never jumps or outruns slowdown $slowdown", async ({ slowdown, delayMs }) => {
    // A host may be behind the clock by the lookahead and the tolerance, and the clock makes up 1 ms after a hold.
    const gainWallMsMax = (delayMs + 0.05) * slowdown + 1.01;
    const { seen, failures, wallMs } = await runProbe(
      { ...layout, slowdown },
      { probe: "steady", blockMs: 300, slowdown, delayMs, gainWallMsMax },
      { toleranceMs: 0.05, delay: { kind: "constant", value: delayMs } },
    );
    expect(failures).toEqual([]);
    expect(worstLatenessOf(seen)).toBeLessThan(0.05 + 1e-6);
    expect(wallMs).toBeGreaterThan(300 + 55 * slowdown);
  });

  it("is held for the controller's timers, and for work that the controller waits for", async () => {
    const readingsMs = [];
    const during = (runtime) =>
      runtime.at(30.5, () => {
        readingsMs.push(runtime.nowMs());
        runtime.holdUntil(sleep(200).then(() => void readingsMs.push(runtime.nowMs())));
      });
    const { failures } = await runProbe(layout, { probe: "steady", blockMs: 0 }, { toleranceMs: 0.05, during });
    expect(failures).toEqual([]);
    expect(readingsMs).toEqual([expect.closeTo(30.5, 0.9), expect.closeTo(30.5, 0.9)]);
  });
});

describe.concurrent.each(ADAPTIVE.filter(({ alone }) => alone))("on the adaptive clock, with $name,", (layout) => {
  it("an event within the tolerance overtakes a host that is busy, and a later one waits for it", async () => {
    const { seen, failures } = await runProbe(
      layout,
      { probe: "race", dueMs: [20, 20.5, 23], blockMs: 1000 },
      { toleranceMs: 1, delay: { kind: "constant", value: 0 } },
    );
    expect(failures).toEqual([]);
    const [busy, within, later] = seen.map(({ wallMs }) => wallMs);
    expect(within).toBeLessThan(busy);
    expect(later).toBeGreaterThan(busy);
  });

  it("a host that is held for longer than the limit on silence is not taken for hung", async () => {
    const during = (runtime) => runtime.at(10, () => runtime.holdUntil(sleep(3000)));
    const { failures } = await runProbe({ ...layout, silentWallMsMax: 2000 }, { probe: "timers" }, { during });
    expect(failures).toEqual([]);
  });
});

it.concurrent.each(WALL_LAYOUTS.filter(({ isPlain }) => isPlain))(
  "a stall makes events late with $name",
  async (layout) => {
    const { seen } = await runProbe(layout, { probe: "steady", blockMs: 300 });
    expect(worstLatenessOf(seen)).toBeGreaterThan(290);
  },
);
