import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Checker } from "../../../src/run/consistency/checker.js";
import { Merger } from "../../../src/run/consistency/merger.js";
import { FIRST_VALUE, Register } from "../../../src/run/consistency/register.js";
import { JepsenHistory } from "../../../src/run/files/jepsen-history.js";
import { encodeSteps, StepKind } from "../../../src/wire/generated/codec.js";
import { scratchFolder } from "../../support/cli.js";

const NEVER = Number.POSITIVE_INFINITY;
const write = (value, start, end) => ({ isWrite: true, value, start, end });
const read = (value, start, end, kind = StepKind.READ) => ({ isWrite: false, value, start, end, kind });

/** Each operation has a client of its own. Value 0 is the key's first. */
function stepsOf(operations) {
  const steps = operations.flatMap(({ isWrite, value, start, end, kind = StepKind.WRITE }, client) => {
    const common = { client, incarnation: 0, record: 7, name: null, version: value, writer: 0 };
    const beginning = { ...common, kind, atMs: start, sequence: 1, ends: 0, version: isWrite ? value : 0 };
    return [
      beginning,
      ...(end === NEVER ? [] : [{ ...common, kind: StepKind.SUCCEEDED, atMs: end, sequence: 2, ends: 1 }]),
    ];
  });
  return steps.sort((first, second) => first.atMs - second.atMs || first.sequence - second.sequence);
}

function check(operations, historyWriter) {
  const checker = new Checker(() => "c", historyWriter);
  for (const step of stepsOf(operations)) checker.add(step);
  return checker;
}

/** Tries every order that real time allows. A write with no end may be left out. */
function bruteForce(left, held = 0) {
  if (left.every(({ end }) => end === NEVER)) return true;
  return left.some(
    (next) =>
      left.every(({ end }) => end >= next.start) &&
      (next.isWrite || next.value === held) &&
      bruteForce(
        left.filter((other) => other !== next),
        next.value,
      ),
  );
}

const histories = fc
  .array(
    fc.record({ isWrite: fc.boolean(), start: fc.nat(14), length: fc.nat(7), reads: fc.nat(20), isLost: fc.nat(5) }),
    { minLength: 3, maxLength: 9 },
  )
  .map((drawn) => {
    const values = [0, ...drawn.flatMap(({ isWrite }, index) => (isWrite ? [index + 1] : []))];
    return drawn.map(({ isWrite, start, length, reads, isLost }, index) =>
      isWrite
        ? write(index + 1, start, isLost === 0 ? NEVER : start + length)
        : read(values[reads % values.length], start, start + length),
    );
  });

describe("the checker", () => {
  it("agrees with brute force, and its witness is a violation by itself", () => {
    const verdicts = { true: 0, false: 0, stale: 0 };
    const property = fc.property(histories, (operations) => {
      const { violation } = check(operations);
      verdicts[violation === undefined]++;
      if ((violation === undefined) !== bruteForce(operations)) return false;
      if (violation?.cause !== "stale") return true;
      verdicts.stale++;
      const witness = violation.operations.map(({ client }) => operations[client]);
      return witness.length <= 6 && !bruteForce(witness);
    });
    fc.assert(property, { numRuns: 10_000 });
    expect(Math.min(...Object.values(verdicts))).toBeGreaterThan(1000);
  });

  it.each([
    ["a stale read", [write(1, 0, 1), write(2, 2, 3), read(1, 4, 5)], false],
    ["a read that overlaps the newer write", [write(1, 0, 1), write(2, 2, 5), read(1, 4, 6)], true],
    ["new, then old, during one write", [write(1, 0, 9), read(1, 1, 2), read(0, 3, 4)], false],
    [
      "a timed-out write that lands much later",
      [write(1, 0, NEVER), write(2, 1, 2), read(2, 3, 4), read(1, 50, 51)],
      true,
    ],
    ["a write that applies twice", [write(1, 0, NEVER), read(1, 1, 2), write(2, 3, 4), read(1, 5, 6)], false],
    ["a read from the future", [read(1, 0, 1), write(1, 2, 3)], false],
    [
      "two readers who disagree on two finished writes",
      [write(1, 0, 2), write(2, 0, 2), read(1, 3, 9), read(2, 4, 8)],
      false,
    ],
  ])("judges %s", (_, operations, isLinearizable) => {
    expect(check(operations).violation === undefined).toBe(isLinearizable);
  });

  it("counts the acknowledged writes that the read-back does not find, and no others", () => {
    const before = [write(1, 0, 1), write(2, 2, 3), write(3, 4, 5), write(4, 6, 7), write(5, 8, NEVER)];
    const lostIf = (value) => check([...before, read(value, 20, 21, StepKind.READ_BACK)]).lostWrites;
    expect([0, 2, 4, 5].map(lostIf)).toEqual([4, 2, 0, 0]);
  });

  it("forgets old values, but not one that an open read may return, and still catches a very stale read", () => {
    const many = Array.from({ length: 30_000 }, (_, index) => write(index + 1, 2 * index, 2 * index + 1));
    expect(check([...many, read(5, 9, 70_000)]).violation).toBeUndefined();
    expect(check([...many, read(5, 70_000, 70_001)]).violation).toMatchObject({ cause: "unknown" });
    expect(check([...many, read(29_000, 70_000, 70_001)]).violation).toMatchObject({ cause: "stale" });
  });
});

describe("merging hosts", () => {
  const [writeBegins, writeEnds, readBegins, readEnds] = stepsOf([write(1, 0, 1), read(1, 2, 3)]);
  const report = (host, untilMs, ...steps) => ({
    host,
    untilMs,
    steps: encodeSteps({ steps: steps.map((step) => ({ ...step, tombstone: false, isAbsent: false })) }),
  });

  it("waits for the slowest, and ignores steps that come again from a killed host's journal", () => {
    const checker = new Checker(String);
    const merger = new Merger([0, 1], checker);
    merger.add(report(1, 10, readBegins, readEnds), 0);
    merger.pass(0);
    expect(checker.operations).toBe(0);
    merger.add(report(0, 0.5, writeBegins), 0);
    merger.add(report(0, 10, writeBegins, writeEnds), 0);
    merger.pass(0);
    expect([checker.operations, checker.violation, merger.hasGap]).toEqual([2, undefined, false]);
  });

  it("notices a step that never came", () => {
    const merger = new Merger([0], new Checker(String));
    merger.add(report(0, 10, writeEnds), 0);
    expect(merger.hasGap).toBe(true);
  });

  it("gives clocks that may differ the benefit of the doubt", () => {
    const violationWith = (marginMs) => {
      const checker = new Checker(String);
      const merger = new Merger([0], checker);
      merger.add(report(0, 99, ...stepsOf([write(1, 10, 11), read(0, 11.5, 13)])), marginMs);
      merger.pass(marginMs);
      return checker.violation !== undefined;
    };
    expect([violationWith(0), violationWith(1)]).toEqual([true, false]);
  });
});

it("a Jepsen process has one operation open at a time, and is never used after an :info", () => {
  const path = join(scratchFolder(), "history.edn");
  const historyWriter = new JepsenHistory(path);
  const checker = check([write(1, 0, NEVER), read(0, 1, 2)], historyWriter);
  checker.abandon(0, 0, 3);
  for (const step of stepsOf([read(1, 4, 5)])) checker.add({ ...step, record: 0, name: 'a "key"\n', version: 0 });
  historyWriter.close();
  expect(readFileSync(path, "utf8").split("\n")).toEqual([
    '{:index 0, :time 0, :type :invoke, :process 0, :f :write, :value [7 "c@1"]}',
    "{:index 1, :time 1000000, :type :invoke, :process 1, :f :read, :value [7 nil]}",
    '{:index 2, :time 2000000, :type :ok, :process 1, :f :read, :value [7 "initial"]}',
    '{:index 3, :time 3000000, :type :info, :process 0, :f :write, :value [7 "c@1"]}',
    '{:index 4, :time 4000000, :type :invoke, :process 1, :f :read, :value ["a \\"key\\"\\n" nil]}',
    '{:index 5, :time 5000000, :type :ok, :process 1, :f :read, :value ["a \\"key\\"\\n" "initial"]}',
    "",
  ]);
});

it("lets go of retired values, and still catches a read of the first", () => {
  const superseded = [];
  const valueAt = (atMs) => ({ version: atMs + 1, writer: 0, tombstone: false });
  const register = new Register((cluster) => superseded.push(cluster));
  for (let atMs = 0; atMs < 1000; atMs++) {
    const write = { client: 0, isWrite: true, startMs: atMs, endMs: atMs + 0.5, value: valueAt(atMs) };
    register.beginWrite(write);
    register.end(write);
    if (atMs > 0) register.retire(superseded.at(-1));
  }
  let reachable = 0;
  for (let cluster = superseded[0]; cluster !== undefined; cluster = cluster.successor) reachable++;
  expect(reachable).toBeLessThan(5);
  const read = { client: 1, isWrite: false, startMs: 2000, endMs: 2001, value: FIRST_VALUE };
  expect(register.end(read)?.cause).toBe("stale");
});
