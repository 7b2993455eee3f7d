import { expect, it } from "vitest";
import { ServiceTime } from "../../../src/model/storage/service-time.js";
import { fakeContext } from "../../support/fake-context.js";

const SETTINGS = {
  timeMs: { kind: "constant", value: 6 },
  msPerByte: 0,
  scanMsPerRecord: 0,
  fluctuation: { everyMs: 500, speedup: 3 },
};

function timesOf(context, seed = 1, offsetMs = 0) {
  const service = new ServiceTime(SETTINGS, fakeContext(context), seed);
  return Array.from({ length: 4000 }, (_, interval) => service.drawMs(interval * 500 + offsetMs, 0, 0));
}

const shareEqual = (first, second) => first.filter((value, index) => value === second[index]).length / first.length;

it("is normal or fast with equal odds, independently from one interval to the next", () => {
  const times = timesOf({});
  expect(new Set(times)).toEqual(new Set([6, 2]));
  expect(times.filter((time) => time === 2).length / times.length).toBeCloseTo(0.5, 1);
  expect(shareEqual(times.slice(1), times)).toBeCloseTo(0.5, 1);
});

it("keeps a speed throughout its interval and across a restart", () => {
  expect(timesOf({ incarnation: 1 }, 1, 499)).toEqual(timesOf({}));
});

it("is independent between servers and between seeds", () => {
  expect(shareEqual(timesOf({ self: 1 }), timesOf({}))).toBeCloseTo(0.5, 1);
  expect(shareEqual(timesOf({}, 2), timesOf({}))).toBeCloseTo(0.5, 1);
});
