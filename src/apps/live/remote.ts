import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../base/problems.js";
import type { ErrorResponse, FaultResponse, StateResponse } from "./api.js";
import { type RegisteredRun, registeredRuns } from "./run-registry.js";

const ANSWER_MS_MAX = 10_000;
const START_MS_MAX = 60_000;
const START_POLL_MS = 200;

/** A live run, as another process sees it. */
export interface Remote {
  readonly url: string;
  readonly token: string;
}

/** Not `fetch`, which refuses a list of ports that a run may well be on. */
async function call<Value>({ url, token }: Remote, path: string, body?: unknown): Promise<Value> {
  const sent = request(new URL(path, url), {
    method: body === undefined ? "GET" : "POST",
    headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json" },
    signal: AbortSignal.timeout(ANSWER_MS_MAX),
    agent: false,
  });
  let response: IncomingMessage;
  let answer: Value & Partial<ErrorResponse>;
  try {
    [response] = (await once(sent.end(JSON.stringify(body)), "response")) as [IncomingMessage];
    answer = JSON.parse(await text(response));
  } catch (error) {
    const { code = "not its API" } = error as NodeJS.ErrnoException;
    throw new Error(`no live run answers at ${url} (${code === "ABORT_ERR" ? "timed out" : code}).`);
  }
  if (response.statusCode === 200) return answer;
  const lines = String(answer?.error ?? `${url} answered with status ${response.statusCode}.`).split("\n");
  throw new InputError(lines.map((message) => ({ where: "", message })));
}

function stateOf(remote: Remote): Promise<StateResponse> {
  return call(remote, "/api/state?afterMs=Infinity");
}

/** This user's runs on this machine. */
export async function findRuns(): Promise<RegisteredRun[]> {
  const listed = registeredRuns();
  const states = await Promise.all(listed.map((entry) => stateOf(entry).catch(() => undefined)));
  return listed.filter((_, index) => states[index]?.canControl);
}

/** Waits for a run that is still starting its hosts. Throws an `InputError` if the run refuses the fault. */
export async function sendFault(remote: Remote, fault: object): Promise<FaultResponse> {
  const giveUpAtMs = performance.now() + START_MS_MAX;
  while ((await stateOf(remote))?.phase === "starting" && performance.now() < giveUpAtMs) await sleep(START_POLL_MS);
  return call(remote, "/api/faults", fault);
}
