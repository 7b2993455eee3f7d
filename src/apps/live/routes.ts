import { readFileSync } from "node:fs";
import * as z from "zod";
import { packageFile } from "../../base/package-root.js";
import type { Verb } from "../../scenario/faults/verb.js";
import { choicesOf, optionsOf, optionTypeOf, SHARD, VERBS } from "../../scenario/faults/verbs.js";
import { faultFromArguments } from "../cli/fault-flags.js";
import { HttpError } from "./access-control.js";
import type { FaultResponse, StateResponse, TypedFault, VerbInfo } from "./api.js";
import type { EndWaiters } from "./end-waiters.js";
import { type HttpRequest, type HttpResponse, json, type Route } from "./http-server.js";
import type { Monitor } from "./monitor.js";
import { METRICS_TYPE, metricsOf } from "./prometheus.js";

type RunHandler = (monitor: Monitor, request: HttpRequest) => HttpResponse | Promise<HttpResponse>;

const typedFaultSchema: z.ZodType<TypedFault> = z.strictObject({
  verb: z.string(),
  target: z.string(),
  options: z.record(z.string(), z.union([z.string(), z.boolean()])).optional(),
});

function pageFile(name: string, type: string): Route {
  const response = { type: `${type}; charset=utf-8`, body: readFileSync(packageFile(`dist/apps/live/page/${name}`)) };
  return { method: "GET", permission: "nothing", handle: () => response };
}

function describeVerb(verb: Verb): VerbInfo {
  const { name, description, takes, label, activeLabel = null, hasButton = false } = verb;
  const options = [...optionsOf(verb), ...(takes === "setting" ? [] : [SHARD])].map((option) => ({
    name: option.name,
    description: option.description,
    type: optionTypeOf(option),
    choices: choicesOf(option),
  }));
  return { name, description, takes, undo: verb.undo?.name ?? null, label, activeLabel, hasButton, options };
}

function stateOf(monitor: Monitor, { query, hasToken }: HttpRequest): HttpResponse {
  const afterMs = Number(query.get("afterMs") ?? 0);
  if (Number.isNaN(afterMs)) throw new HttpError(400, "afterMs must be a number.");
  const state = monitor.state();
  const points = state.points.filter(({ atMs }) => atMs > afterMs);
  return json({ ...state, points, canControl: hasToken } satisfies StateResponse);
}

/** When a control request takes effect. Throws an `HttpError` unless the run is in progress. */
function timeOfControl(monitor: Monitor): number {
  if (monitor.run.isRunning) return Number(monitor.run.nowMs().toFixed(3));
  throw new HttpError(409, monitor.state().phase === "over" ? "The run is over." : "The run has not started yet.");
}

function parseFault(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch {
    throw new HttpError(400, 'The body must be JSON, such as {"crash": "server-2"}.');
  }
}

function parseTypedFault(body: string): unknown {
  const { data } = typedFaultSchema.safeParse(parseFault(body));
  if (data === undefined) throw new HttpError(400, 'The body must be such as {"verb": "crash", "target": "server-2"}.');
  return faultFromArguments(data.verb, [data.target], data.options ?? {});
}

function inject(monitor: Monitor, fault: unknown): HttpResponse {
  const atMs = timeOfControl(monitor);
  const { verb, target } = monitor.run.inject(fault);
  monitor.invalidate();
  return json({ atMs, verb: verb.name, target } satisfies FaultResponse);
}

function stop(monitor: Monitor, { query }: HttpRequest): HttpResponse {
  const atMs = timeOfControl(monitor);
  if (query.has("now")) monitor.run.finish();
  else monitor.run.stop();
  monitor.invalidate();
  return json({ atMs });
}

async function metrics(monitor: Monitor): Promise<HttpResponse> {
  return { type: METRICS_TYPE, body: await metricsOf(monitor.state()) };
}

/** The page and the API, by path. The port is bound before there is a run to monitor. */
export function routesOf(monitorOf: () => Monitor | undefined, endWaiters: EndWaiters): Map<string, Route> {
  const ofRun = (method: Route["method"], handle: RunHandler): Route => ({
    method,
    permission: method === "GET" ? "reading" : "control",
    handle(request): HttpResponse | Promise<HttpResponse> {
      const monitor = monitorOf();
      if (monitor === undefined) throw new HttpError(503, "The run has not started yet.");
      return handle(monitor, request);
    },
  });
  return new Map([
    ["/", pageFile("index.html", "text/html")],
    ["/main.js", pageFile("main.js", "text/javascript")],
    ["/style.css", pageFile("style.css", "text/css")],
    ["/api/verbs", { method: "GET", permission: "reading", handle: () => json(VERBS.map(describeVerb)) }],
    ["/api/state", ofRun("GET", stateOf)],
    ["/api/end", ofRun("GET", (monitor, request) => endWaiters.wait().then(() => stateOf(monitor, request)))],
    ["/api/faults", ofRun("POST", (monitor, { body }) => inject(monitor, parseFault(body)))],
    ["/api/faults/typed", ofRun("POST", (monitor, { body }) => inject(monitor, parseTypedFault(body)))],
    ["/api/stop", ofRun("POST", stop)],
    ["/metrics", ofRun("GET", metrics)],
  ]);
}
