import { expect, it } from "vitest";
import { assessFidelity, virtualFidelity } from "../../src/metrics/fidelity.js";

const AT_THE_LIMITS = {
  ending: "complete",
  latencyMs: { p50: 4, p99: 50 },
  latenessMs: { p99: 5, p999: 25 },
  cappedMeanLatenessMs: 0.032,
  issued: 990,
  missedArrivals: 10,
  droppedPackets: 0,
  hosts: 1,
  hostsThatFit: 1,
  lostBatches: 0,
  disconnections: 0,
  clockUncertaintyMs: 0.2,
  slowdown: 1,
  isAdaptive: false,
  pace: 1,
};
const judge = (changes) => assessFidelity({ ...AT_THE_LIMITS, ...changes });

it("is faithful right up to the limits", () => {
  expect(judge({})).toMatchObject({ verdict: "faithful", strain: 1, reasons: [], advice: [], suggestedSlowdown: null });
});

it("always allows 1 ms at p99", () => {
  const latencyMs = { p50: 4, p99: 5 };
  expect(judge({ latencyMs, latenessMs: { p50: 0, p99: 1 } }).verdict).toBe("faithful");
  expect(judge({ latencyMs, latenessMs: { p50: 0, p99: 1.01 } }).verdict).toBe("distorted");
});

it.each([
  [{ cappedMeanLatenessMs: 0.033 }, /On average/],
  [{ latenessMs: { p99: 1, p999: 26 } }, /At p99.9/],
  [{ latenessMs: { p50: 0, p99: 5.1 } }, /At p99,/],
  [{ missedArrivals: 11 }, /Only 98.9%/],
  [{ clockUncertaintyMs: 0.21 }, /clock may have been off by 0.21 ms/],
  [{ lostBatches: 1 }, /lost between hosts/],
  [{ disconnections: 1 }, /connection to the broker broke/],
  [{ droppedPackets: 1 }, /no room/],
  [{ ending: "overloaded" }, /ended early/],
  [{ ending: "broken" }, /broke/],
  [{ latencyMs: { p50: null, p99: null }, latenessMs: { p50: 0, p99: 0 } }, /No latency/],
])("is distorted by %j", (changes, reason) => {
  expect(judge(changes)).toMatchObject({ verdict: "distorted", reasons: [expect.stringMatching(reason)] });
});

it("suggests a slowdown that covers the lateness", () => {
  expect(judge({ slowdown: 2, latenessMs: { p50: 0, p99: 15 } }).suggestedSlowdown).toBe(10);
  expect(judge({ ending: "overloaded", latenessMs: { p99: 5000 } }).suggestedSlowdown).toBe(10);
});

it("is not distorted by a broken connection on the adaptive clock, which sends everything again", () => {
  expect(judge({ isAdaptive: true, disconnections: 1 }).verdict).toBe("faithful");
});

it("suggests fewer hosts only when they outnumber the spare cores", () => {
  const adviceFor = (hosts) => judge({ hosts, missedArrivals: 500 }).advice.join();
  expect(adviceFor(8)).toMatch(/--hosts 1/);
  expect(adviceFor(1)).not.toMatch(/--hosts/);
});

it("does not pass a virtual run that lost messages", () => {
  expect([0, 1].map((dropped) => virtualFidelity({}, dropped).verdict)).toEqual(["virtual", "distorted"]);
});
