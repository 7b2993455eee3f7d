import { appendFileSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { Random } from "../../../src/model/actor/random.js";
import { MemberContext } from "../../../src/model/cluster/replica-set/member-context.js";
import { MemberStore } from "../../../src/model/cluster/replica-set/member-store.js";
import { Progress } from "../../../src/model/cluster/replica-set/progress.js";
import { RaftMember } from "../../../src/model/cluster/replica-set/raft-member.js";
import { ReplicaState } from "../../../src/model/cluster/replica-set/replica-state.js";
import { FileSegments } from "../../../src/runtime/durable/file-segments.js";
import { LogStore } from "../../../src/runtime/durable/log-store.js";
import { MemorySegments } from "../../../src/runtime/durable/memory-segments.js";
import { SegmentedLog } from "../../../src/runtime/durable/segmented-log.js";
import { decodeMessage, decodePeerMessage } from "../../../src/wire/generated/codec.js";
import { scratchFolder } from "../../support/cli.js";
import { fakeContext } from "../../support/fake-context.js";

const bytes = (...values) => Uint8Array.from(values);
const replayed = (segments) => [...new SegmentedLog(segments).replay()].map((record) => [...record]);

function entryOf(index, key, serial = index, term = 1) {
  const value = { version: index, writer: 0, sizeBytes: 1, tombstone: false, content: null };
  return {
    index,
    term,
    write: { record: key, name: null, value },
    client: 9,
    incarnation: 0,
    writeId: { serial, firstIncomplete: 0 },
  };
}

function stateOn(context, entriesKept = 5) {
  return new ReplicaState(context, 0, 0, new MemberStore(0), entriesKept);
}

describe("a log in real files", () => {
  it.each([
    ["part of a header", bytes(3, 0)],
    ["part of a record", bytes(3, 0, 0, 0, 1, 2, 3, 4, 5)],
    ["a record with a wrong checksum", bytes(1, 0, 0, 0, 1, 2, 3, 4, 5)],
    ["zeros", new Uint8Array(64)],
  ])("that ends in %s loses nothing else, and takes more", (_, tail) => {
    const folder = scratchFolder();
    const life = (...records) => {
      const log = new SegmentedLog(new FileSegments(folder, "log"));
      for (const record of records) log.append(record);
      log.abandon();
    };
    life(bytes(1), bytes(), bytes(2, 3));
    appendFileSync(join(folder, "log", "1"), tail);
    life(bytes(4));
    expect(replayed(new FileSegments(folder, "log"))).toEqual([[1], [], [2, 3], [4]]);
  });

  it("stays the same size, and so does the log in memory, when ten times as much is written", () => {
    const peaksOf = (writes) => {
      const stateFolder = scratchFolder();
      const logs = new LogStore({ keepsLogs: true, stateFolder });
      const state = stateOn(fakeContext({ logs }), 100);
      const folder = join(stateFolder, "0-shard-1");
      const peaks = { fileBytes: 0, entries: 0 };
      for (let index = 1; index <= writes; index++) {
        state.append({ ...entryOf(index, index % 50), writeId: { serial: index, firstIncomplete: index } });
        state.commit(index);
        state.trim();
        if (index % 7 > 0) continue;
        const fileBytes = readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
        peaks.fileBytes = Math.max(peaks.fileBytes, fileBytes);
        peaks.entries = Math.max(peaks.entries, state.log.lastIndex - state.log.baseIndex);
      }
      logs.onCrash(0);
      return peaks;
    };
    const [short, long] = [peaksOf(500), peaksOf(5000)];
    expect(long.fileBytes / short.fileBytes).toBeLessThan(1.1);
    expect(long.entries / short.entries).toBeLessThan(1.1);
  });
});

it("a member that is killed between any two file operations keeps all that it had acknowledged", () => {
  const property = fc.property(fc.array(fc.integer({ min: 1, max: 900 }), { minLength: 1, maxLength: 4 }), (lives) => {
    const segments = new MemorySegments(new Random(1));
    const keyAt = (index) => (index * 7) % 600;
    let acknowledged = 0;
    for (const operations of [...lives, 0]) {
      let left = operations;
      const dying =
        (name) =>
        (...args) => {
          if (left-- === 0) throw new RangeError("killed");
          segments[name](...args);
        };
      const log = new SegmentedLog({
        list: () => segments.list(),
        read: (id) => segments.read(id),
        append: dying("append"),
        remove: dying("remove"),
        abandon: (...args) => segments.abandon(...args),
      });
      const state = stateOn({ ...fakeContext(), openLog: () => log });
      expect(state.log.lastIndex).toBeGreaterThanOrEqual(acknowledged);
      try {
        state.commit(state.log.lastIndex);
        if (operations === 0) throw new RangeError("killed");
        for (let index = state.log.lastIndex + 1; ; index++) {
          state.append(entryOf(index, keyAt(index)));
          acknowledged = index;
          state.commit(Math.max(state.commitIndex, index - 3));
        }
      } catch (error) {
        if (error.message !== "killed") throw error;
        log.abandon();
      }
      if (operations > 0) continue;
      const newest = new Map(Array.from({ length: state.log.lastIndex }, (_, index) => [keyAt(index + 1), index + 1]));
      expect(new Map([...newest.keys()].map((key) => [key, state.store.get(key)?.version]))).toEqual(newest);
    }
  });
  fc.assert(property, { numRuns: 60 });
});

it("a retried write applies once, even after a restart and a compaction", () => {
  const logs = new LogStore({ keepsLogs: true, stateFolder: "", seed: 1 });
  const first = stateOn(fakeContext({ logs }));
  for (let index = 1; index <= 20; index++) first.append(entryOf(index, 0));
  first.commit(20);
  logs.onCrash(0);
  const second = stateOn(fakeContext({ logs, incarnation: 1 }));
  second.append(entryOf(21, 0, 4));
  second.commit(21);
  expect([second.log.baseIndex, second.store.get(0).version]).toEqual([20, 20]);
});

it.each([
  ["committed entry 2 would be truncated", (state) => state.append(entryOf(2, 0, 9, 3))],
  ["entry 5 would leave a gap", (state) => state.append(entryOf(5, 0, 9, 3))],
  ["entry 4 has term 1", (state) => state.append(entryOf(4, 0, 9, 1))],
  ["entry 4 has term 4", (state) => state.append(entryOf(4, 0, 9, 4))],
  ["the commit index would move to 1", (state) => state.commit(1)],
  ["the commit index would move to 4", (state) => state.commit(4)],
  ["the term would fall to 2", (state) => state.vote(2, null)],
  ["a vote would change", (state) => state.vote(3, 2)],
  ["a snapshot at index 1 would undo", (state) => state.installSnapshot({ index: 1, term: 2, sessions: [] })],
  ["the leader's entry 2, of term 3, differs", (state) => state.assertMatchesCommitted(2, 3)],
])("an invariant fails if %s", (message, act) => {
  const state = stateOn(fakeContext());
  state.vote(3, 1);
  for (const index of [1, 2, 3]) state.append(entryOf(index, 0, index, 2));
  state.commit(2);
  expect(() => act(state)).toThrow(`replica set 1 broke a Raft invariant: ${message}`);
});

describe("a voter", () => {
  const SETTINGS = { heartbeatMs: 100, electionTimeoutMs: 500, electionJitter: 10 };
  /** Server 1 of three. `ask` says whether it grants a vote. */
  function voterOn(logs, incarnation) {
    const context = fakeContext({ self: 1, incarnation, logs });
    const member = new RaftMember(new MemberContext(context, SETTINGS, 0, [0, 1, 2], stateOn(context)), {
      writeAcks: 2,
      onChange: () => {},
    });
    member.start();
    const ask = (candidate, term, fields = {}) => {
      context.sent.length = 0;
      const voteRequest = { isPreVote: false, isTransfer: false, lastIndex: 0, lastTerm: 0, ...fields };
      member.receive(candidate, { term, voteRequest, voteResponse: null });
      return context.sent.some(({ bytes: sent }) => decodePeerMessage(decodeMessage(sent).peer).voteResponse !== null);
    };
    return { context, state: member.replica.state, ask };
  }
  const newLogStore = () => new LogStore({ keepsLogs: true, stateFolder: "", seed: 1 });

  it("grants no vote for an election timeout after a restart, except in a leadership transfer", () => {
    const { context, ask } = voterOn(newLogStore(), 1);
    context.runUntil(499);
    expect([ask(2, 2, { isPreVote: true }), ask(2, 2), ask(2, 2, { isTransfer: true })]).toEqual([false, false, true]);
  });

  it("votes once in a term, across a restart", () => {
    const logs = newLogStore();
    const first = voterOn(logs, 0);
    first.context.runUntil(500);
    expect([first.ask(2, 2), first.ask(0, 2)]).toEqual([true, false]);
    logs.onCrash(1);
    const second = voterOn(logs, 1);
    second.context.runUntil(500);
    expect([second.ask(0, 2), second.ask(2, 2), second.ask(0, 3)]).toEqual([false, true, true]);
  });

  it("refuses a candidate whose log is behind its own, and is not moved by a pre-vote", () => {
    const { context, state, ask } = voterOn(newLogStore(), 0);
    for (const index of [1, 2]) state.append(entryOf(index, 0));
    context.runUntil(500);
    expect([ask(2, 9, { isPreVote: true, lastIndex: 2, lastTerm: 1 }), state.term]).toEqual([true, 1]);
    expect([ask(2, 2, { lastIndex: 1, lastTerm: 1 }), ask(2, 3, { lastIndex: 1, lastTerm: 2 })]).toEqual([false, true]);
  });
});

describe("with large values", () => {
  const MIB = 2 ** 20;
  const content = new Uint8Array(MIB / 8);
  function write(state, index) {
    const entry = entryOf(index, index % 4);
    state.append({ ...entry, write: { ...entry.write, value: { ...entry.write.value, content } } });
  }

  it("a member bounds its log by bytes, in memory and on disk", () => {
    const segments = new MemorySegments();
    const state = stateOn({ ...fakeContext(), openLog: () => new SegmentedLog(segments) }, 10_000);
    for (let index = 1; index <= 1200; index++) {
      write(state, index);
      state.commit(index);
      state.trim();
    }
    const keptMib = (state.log.lastIndex - state.log.baseIndex) / 8;
    expect(keptMib).toBeGreaterThan(40);
    expect(keptMib).toBeLessThan(65);
    expect([...new SegmentedLog(segments).replay()].length / 8).toBeLessThan(66);
  });

  it("a leader has at most 4 MiB in flight to a follower, and sends more as they are acknowledged", () => {
    const context = fakeContext();
    const state = stateOn(context);
    const sent = [];
    const progress = new Progress(
      { state, context, send: (_, { appendRequest }) => sent.push(...appendRequest.entries) },
      1,
      0,
    );
    for (let index = 1; index <= 100; index++) write(state, index);
    progress.sendNewEntries();
    expect(sent).toHaveLength(31);
    progress.onAppendResponse({ requestTag: { sentAtMs: 0, round: 0 }, matchIndex: 10, retryIndex: null, chunks: 0 });
    expect(sent).toHaveLength(41);
  });
});
