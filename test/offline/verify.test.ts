import { describe, expect, it } from "vitest";
import { checkRequests } from "../../src/offline/instance.js";
import { objectiveOf } from "../../src/offline/schedule.js";
import { verifySchedule } from "../../src/offline/verify.js";
import { problemsOf } from "../support/scenarios.js";
import { request } from "./instances.js";

const piece = (request, server, startMs, endMs) => ({ request, server, startMs, endMs });
const requests = [request(0, 4, 1, 2), request(1, 1, 1)];
const valid = [piece(0, 1, 0, 1), piece(1, 1, 1, 2), piece(0, 2, 2, 5)];

describe("the verifier", () => {
  it("accepts a valid schedule in any order", () => {
    expect(verifySchedule(requests, valid.toReversed())).toEqual([]);
  });

  it.each([
    ["server-overlap", 0, valid.with(2, piece(0, 1, 1.5, 4.5))],
    ["request-overlap", 0, valid.with(2, piece(0, 2, 0.999999, 3.999999))],
    ["non-replica", 1, valid.with(1, piece(1, 3, 1, 2))],
    ["before-release", 1, [piece(1, 1, 0.5, 1.5), piece(0, 2, 0, 4)]],
    ["wrong-work", 0, valid.with(2, piece(0, 2, 2, 4.999999))],
    ["wrong-work", 0, valid.with(2, piece(0, 2, 2, 6))],
    ["wrong-work", 1, valid.toSpliced(1, 1)],
    ["malformed", 2, [...valid, piece(2, 1, 8, 9)]],
    ["malformed", 0, [...valid, piece(0, 1, 9, 8)]],
    ["malformed", 0, [...valid, piece(0, 1, 8, Number.NaN)]],
  ])("finds %s in request %d, and nothing else", (kind, request, pieces) => {
    const message = expect.stringContaining(`row ${request + 1} `);
    expect(verifySchedule(requests, pieces)).toEqual([{ kind, request, message }]);
  });

  it("finds every piece inside a long one", () => {
    const three = [request(0, 9, 1), request(0, 1, 1), request(0, 1, 1)];
    const violations = verifySchedule(three, [piece(0, 1, 0, 9), piece(1, 1, 1, 2), piece(2, 1, 3, 4)]);
    expect(violations.map(({ request }) => request)).toEqual([1, 2]);
  });
});

it.each([
  ["flow", 5],
  ["stretch", 1.25],
  ["weak-stretch", 2.5],
  [[1, 7], 7],
])("the objective under %j is %d", (weighting, objective) => {
  expect(objectiveOf(requests, weighting, valid)).toBe(objective);
});

describe("a list is refused", () => {
  it.each([
    [request(-1, 1, 1), "release_ms: -1 is not a time"],
    [request(Number.NaN, 1, 1), "release_ms: NaN is not a time"],
    [request(0, 0, 1), "processing_ms: 0 is not a time"],
    [request(0, Number.POSITIVE_INFINITY, 1), "processing_ms: Infinity is not a time"],
    [request(0, 1), "servers: no server is listed"],
    [request(0, 1, 0), "servers: 0 is not a server number"],
    [request(0, 1, 1.5), "servers: 1.5 is not a server number"],
    [request(0, 1, 1025), "servers: 1025 is not a server number from 1 to 1024"],
    [request(0, 1, 2, 1, 2), "servers: server 2 is listed twice"],
  ])("for the row %j", async (bad, message) => {
    expect(await problemsOf(() => checkRequests([...requests, bad]))).toEqual([
      expect.stringContaining(`row 3: ${message}`),
    ]);
  });

  it("when empty or too long", async () => {
    expect((await problemsOf(() => checkRequests([])))[0]).toMatch(/there are no requests/);
    expect((await problemsOf(() => checkRequests(Array(100_001).fill(requests[0]))))[0]).toMatch(
      /^row 100001: .* 100,000/,
    );
  });

  it.each([
    ["strech", /^weight: "strech" is unknown/],
    [[1], /1 weights for 2 requests/],
    [[1, 0], /^row 2: weight: 0 is not/],
  ])("with the weights %j", async (weighting, message) => {
    expect((await problemsOf(() => objectiveOf(requests, weighting, valid)))[0]).toMatch(message);
  });
});
