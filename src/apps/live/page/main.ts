import { POINTS_KEPT, type Point, type StateResponse } from "../api.js";
import { showCharts } from "./charts.js";
import { ApiError, call, takeToken } from "./connection.js";
import { Controls } from "./controls.js";
import { byId, element, setChildren, setText } from "./dom.js";
import { clock, count, describeEvent, describePace, toneOf } from "./format.js";
import { Topology } from "./topology.js";
import { loadVerbs, verbs } from "./verbs.js";

const POLL_MS = 500;
const RETRY_MS = 2000;
const WATCH_ONLY = "You can watch, but the controls need this run's token. Open the link that the run gave.";
const ENDED =
  "The run has ended, or is out of reach. This is how it last stood. Its terminal says where the report is.";

const inject = (fault: object): void => void control("api/faults", fault);
const controls = new Controls(inject);
const topology = new Topology({ inject, setTarget: (name) => controls.setTarget(name) });
let state: StateResponse | undefined;
let points: Point[] = [];
let timer: number | undefined;
let isPolling = false;

async function control(path: string, body: object): Promise<void> {
  try {
    await call(path, body);
    byId("refusal").hidden = true;
  } catch (error) {
    setText(byId("refusal-text"), error instanceof ApiError ? error.message : "The run did not answer.");
    byId("refusal").hidden = false;
  }
  await poll();
}

function enable(isEnabled: boolean): void {
  controls.enable(isEnabled);
  topology.enable(isEnabled);
}

function show(shown: StateResponse): void {
  const { name, about, phase, atMs, endMs, fidelity, requests, counts, canControl } = shown;
  const [ok, failed] = [requests.ok, requests.failed + requests.timedOut].map(count);
  document.title = `${name} · Tailrace`;
  setText(byId("name"), name);
  setText(byId("about"), `${about} · ${ok} ok, ${failed} failed`);
  setText(byId("clock"), endMs === null ? clock(atMs) : `${clock(atMs)} of ${clock(endMs)}`);
  setText(byId("pace"), describePace(shown));
  setText(byId("phase"), phase, phase === "running" ? "badge good" : "badge");
  setText(byId("fidelity"), fidelity?.verdict ?? "", fidelity?.verdict === "faithful" ? "badge good" : "badge bad");
  const reasons = fidelity?.reasons.length ? ["Distorted so far.", ...fidelity.reasons, fidelity.advice[0] ?? ""] : [];
  setText(byId("verdict"), reasons.join(" "));
  setText(byId("notice"), canControl ? "" : WATCH_ONLY);
  setChildren(byId("events"), shown.events.toReversed(), (event) =>
    element("li", toneOf(event), element("span", "muted", clock(event.atMs, 1)), describeEvent(event, counts.shards)),
  );
  topology.show(shown);
  controls.show(shown);
  showCharts(shown, points);
  enable(canControl && (phase === "running" || phase === "draining"));
}

async function refresh(): Promise<void> {
  if (verbs.size === 0) await loadVerbs();
  let answer = await call<StateResponse>(`api/state?afterMs=${points.at(-1)?.atMs ?? 0}`);
  if (state !== undefined && answer.id !== state.id) {
    answer = await call<StateResponse>("api/state");
    points = [];
  }
  state = answer;
  points = [...points, ...answer.points].filter(
    ({ atMs }, _, all) => atMs > (all.at(-1) as Point).atMs - POINTS_KEPT * answer.pointMs,
  );
  show(answer);
}

/** Keeps at most one request open, and sends none while the tab is hidden. */
async function poll(): Promise<void> {
  if (isPolling) return;
  isPolling = true;
  clearTimeout(timer);
  let waitMs = POLL_MS;
  try {
    if (!document.hidden) await refresh();
  } catch (error) {
    const isRefused = error instanceof ApiError;
    setText(byId("notice"), isRefused ? error.message : ENDED);
    setText(byId("phase"), isRefused ? "waiting" : "ended", "badge");
    enable(false);
    waitMs = RETRY_MS;
  }
  isPolling = false;
  timer = setTimeout(poll, waitMs);
}

byId("stop").addEventListener("click", () => void control("api/stop", {}));
byId("dismiss").addEventListener("click", () => {
  byId("refusal").hidden = true;
});
addEventListener("hashchange", takeToken);
addEventListener("resize", () => state && showCharts(state, points));
takeToken();
await poll();
