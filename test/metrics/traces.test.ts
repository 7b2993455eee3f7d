import { expect, it } from "vitest";
import { traceEventsText } from "../../src/report/request-trace-events.js";
import { spansOf } from "../../src/report/request-trace-spans.js";
import { mean, runReal, runVirtual, runWithRows } from "../support/scenarios.js";

const BUSY = {
  requests: 1000,
  clients: { policy: "c3", hedge: { after: "8ms", cancel: true } },
  workload: { load: 0.8, mix: { read: 4, update: 1 } },
};
/** The first replica is slow, so each read is hedged after 5 ms, and the copy takes 2 + 3 ms. */
const HEDGED = {
  requests: 2,
  network: { delay: "1ms" },
  servers: { groups: { quick: { count: 1, service: "3ms" }, slow: { count: 1, service: "30ms" } } },
  replication: { mode: "ring", factor: 2 },
  clients: { count: 1, policy: { name: "lor", ties: "first" }, hedge: { after: "5ms", cancel: true } },
  workload: { threads: 1, keys: { count: 1 } },
};

it("traces change no figure, and hold the slowest requests and a spread of the rest", async () => {
  const { result, rows } = await runWithRows(BUSY, { "diagnostics.traces": 40 });
  const figuresOf = ({ traces, scenario, wallSeconds, ...rest }) => rest;
  const untraced = await runVirtual(BUSY, "diagnostics.traces=0");
  expect(figuresOf(untraced)).toEqual(figuresOf(result));
  expect(untraced.traces).toEqual({ slowest: [], sample: [] });
  const slowestMs = rows.map((row) => Number(row.latency_ms)).sort((first, second) => second - first);
  expect(result.traces.slowest.map(({ latencyMs }) => latencyMs)).toEqual(
    slowestMs.slice(0, 40).map((ms) => expect.closeTo(ms, 2)),
  );
  // The mean of 40 uniform draws has a standard deviation of 4.6% of the range.
  expect(Math.abs(mean(result.traces.sample.map(({ startMs }) => startMs)) / result.measuredMs - 0.5)).toBeLessThan(
    0.15,
  );

  const events = JSON.parse(traceEventsText(result.traces)).traceEvents.filter(({ ph }) => ph === "X");
  for (const tid of new Set(events.map((event) => event.tid))) {
    const [parent, ...children] = events.filter((event) => event.tid === tid);
    expect(children.filter(({ ts, dur }) => ts < parent.ts || ts + dur > parent.ts + parent.dur + 1e-6)).toEqual([]);
  }
});

it("a hedged read shows both copies, the cancel, and what each choice rested on", async () => {
  const { sample } = (await runVirtual(HEDGED)).traces;
  const [first, copy] = sample[0].attempts;
  expect(first).toMatchObject({
    kind: "read",
    sentMs: 0,
    cancelMs: 10,
    choice: [{ score: 0, feedbackAgeMs: null }, {}],
  });
  expect(copy).toMatchObject({ kind: "hedge", sentMs: 5, endMs: 10, outcome: "answered" });
  expect(spansOf(copy, sample[0]).map(({ name, fromMs, toMs }) => [name, fromMs, toMs])).toEqual([
    ["network", 5, 6],
    ["service", 6, 9],
    ["network", 9, 10],
  ]);
  expect(sample[1].attempts[0].choice).toEqual([
    { server: "server-2", score: 1, feedbackAgeMs: null },
    { server: "server-1", score: 0, feedbackAgeMs: 0 },
  ]);
});

it("hosts' traces are merged", async () => {
  const { traces, latencyMs } = await runReal({
    requests: 60,
    runtime: { hosts: 2 },
    clients: { count: 2, policy: "tied" },
    servers: { count: 3, queue: "codel" },
  });
  expect(new Set([...traces.slowest, ...traces.sample].map(({ client }) => client)).size).toBe(2);
  expect(traces.slowest[0].latencyMs / latencyMs.max).toBeCloseTo(1, 1);
});
