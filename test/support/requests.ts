import { OPERATION_KINDS, OUTCOMES } from "../../src/model/actor/metrics.js";
import { openRun } from "../../src/run/open-run.js";
import { resolve } from "./scenarios.js";

/** A virtual-clock run with a record of each request. Skipping the CSV file makes it quicker than `runWithRows`. */
export async function runWithRequests(source, ...sets) {
  const run = await openRun(await resolve(source, "runtime.clock=virtual", ...sets), { recordsRequests: true });
  const requests = [];
  const result = await run.execute([], {
    onRequests(records) {
      for (const { client, kind, key, outcome, server, startMs, latencyMs, workMs } of records) {
        const names = { kind: OPERATION_KINDS[kind], outcome: OUTCOMES[outcome], server: `server-${server + 1}` };
        requests.push({ client, key: Number(key), startMs, latencyMs, workMs, ...names });
      }
    },
  });
  return { result, requests };
}

export function startedBetween(requests, fromMs, toMs = Number.POSITIVE_INFINITY) {
  return requests.filter(({ startMs }) => startMs >= fromMs && startMs < toMs);
}

/** The share of the requests started in a span that went to the named server. */
export function shareOf(name, requests, fromMs, toMs = Number.POSITIVE_INFINITY) {
  const started = startedBetween(requests, fromMs, toMs);
  return started.filter(({ server }) => server === name).length / started.length;
}
