// A model of the pace of a run on several agents, from what an event, a packet and a window cost.
import { availableParallelism } from "node:os";
import { Random } from "../dist/model/actor/random.js";
import { EVENTS_PER_REQUEST } from "./bare-loop.js";
import { median, printRow, report } from "./harness.js";
import { drawsOf } from "./known-clusters.js";
import { isRoot, withMachines } from "./namespaces.js";
import { LARGE_MS, large, ONE_CORE, onAgents, requestsPerMsAt, timedRun, withTwoAgents } from "./scale-out.js";

const PACKETS_PER_REQUEST = 2;
const WINDOWS_PER_LOOKAHEAD = 2;
/** The machine's speed varies by as much as the target allows, so every layout is run in each of several rounds. */
const ROUNDS = 3;
/** The model's form was chosen with `GIVEN` and the draw of seed 1. */
const DRAW = { seed: 2, layouts: 4 };

/** `delayMs` is the lookahead. With `linkMs`, the agents are in network namespaces, that far apart. */
const CALIBRATING = {
  thread: { agents: 1 },
  fewWindows: { agents: 2, delayMs: 5 },
  manyWindows: { agents: 2, delayMs: 0.125 },
  fewRequests: { agents: 2, delayMs: 0.5, load: 0.02, linkMs: 1 },
};
const GIVEN = [
  { agents: 2, delayMs: 0.25 },
  { agents: 2, delayMs: 1 },
  { agents: 2, load: 0.15, linkMs: 1 },
  { agents: 4, delayMs: 1, linkMs: 1 },
];

function drawLayout(random) {
  const between = (least, most) => Number(drawsOf(random).between(least, most).toPrecision(2));
  return { agents: 2 + random.below(3), delayMs: between(0.25, 4), load: between(0.1, 0.6), linkMs: between(0.5, 2) };
}

function runOf(layout) {
  const { agents, linkMs } = layout;
  if (agents === 1) return timedRun(large({ runtime: { hosts: 1 } }));
  const runOn = (broker) => timedRun(large({ ...layout, runtime: onAgents(agents) }), broker);
  return linkMs ? withMachines({ count: agents, delayMs: linkMs, flags: ONE_CORE }, runOn) : withTwoAgents(runOn);
}

/** What a layout does in each scenario millisecond. */
function countsOf({ agents, delayMs = 0.25, load = 0.6, requestsPerMs = requestsPerMsAt(load) }) {
  return {
    events: EVENTS_PER_REQUEST * requestsPerMs,
    packets: PACKETS_PER_REQUEST * requestsPerMs * (1 - 1 / agents),
    windows: (agents * (agents - 1) * WINDOWS_PER_LOOKAHEAD) / delayMs,
  };
}

/** An agent can go one lookahead further for each window's trip. Work is taken not to overlap with that trip. */
function paceOf(costsMs, busy, { linkMs, delayMs = 0.25 }) {
  return Math.max(1, busy + (linkMs ? (linkMs + costsMs.wait) / delayMs : 0));
}

/** Here every agent and the broker share this machine's cores. */
function busyHere(costsMs, layout, lengthMs) {
  const { events, packets, windows } = countsOf(layout);
  const startMs = (layout.agents * costsMs.start) / lengthMs;
  const coreMs = events * costsMs.event + packets * costsMs.packet + windows * costsMs.window + startMs;
  return coreMs / Math.min(layout.agents, availableParallelism());
}

/** In a fleet, seven hosts of each machine share its events and packets, and its eighth core has its windows. */
function paceOfFleet(costsMs, layout) {
  const { events, packets, windows } = countsOf(layout);
  const hostsMs = (events * costsMs.event + packets * costsMs.packet) / 7;
  return paceOf(costsMs, Math.max(hostsMs, windows * costsMs.window) / layout.agents, layout);
}

/** By a run's second half its code is compiled. What the first half took beyond that is the cost of an agent's start. */
function costsMsFrom(paces) {
  const { thread, fewWindows, manyWindows, fewRequests } = CALIBRATING;
  const coreMsOf = (layout) => layout.agents * paces.get(layout).later;
  const { events, packets, windows } = countsOf(fewWindows);
  const event = coreMsOf(thread) / events;
  const window = (coreMsOf(manyWindows) - coreMsOf(fewWindows)) / (countsOf(manyWindows).windows - windows);
  const packet = (coreMsOf(fewWindows) - events * event - windows * window) / packets;
  const start = (paces.get(fewWindows).whole - paces.get(fewWindows).later) * LARGE_MS;
  const busy = busyHere({ event, packet, window, start }, fewRequests, Number.POSITIVE_INFINITY);
  const tripMs = (paces.get(fewRequests).later - busy) * fewRequests.delayMs;
  return { event, packet, window, wait: tripMs - fewRequests.linkMs, start };
}

function printEstimates(costsMs) {
  printRow("Machines", "Requests/s", "250 µs", "1 ms", "10 ms");
  for (const agents of [4, 16, 64]) {
    const requestsPerMs = 600 * agents;
    const cells = [0.25, 1, 10].map((delayMs) => {
      const pace = paceOfFleet(costsMs, { agents, requestsPerMs, delayMs, linkMs: 0.2 });
      return `${Number(pace.toPrecision(2))} (${(requestsPerMs / pace / 1000).toPrecision(2)} million)`;
    });
    printRow(agents, `${requestsPerMs / 1000} million`, ...cells);
  }
}

/** Four layouts give the costs, and the model is then held against the others. */
export async function costModel() {
  if (!isRoot("the cost model")) return;
  const random = new Random(DRAW.seed, "layouts");
  const judged = [...GIVEN, ...Array.from({ length: DRAW.layouts }, () => drawLayout(random))];
  const runs = new Map([...Object.values(CALIBRATING), ...judged].map((layout) => [layout, []]));
  for (let round = 0; round < ROUNDS; round++) for (const [layout, own] of runs) own.push(await runOf(layout));
  const pacesOf = (own) => ({
    whole: median(own.map(({ fidelity }) => fidelity.pace)),
    later: median(own.map(({ laterPace }) => laterPace)),
  });
  const paces = new Map([...runs].map(([layout, own]) => [layout, pacesOf(own)]));
  const costsMs = costsMsFrom(paces);
  for (const [what, ms] of Object.entries(costsMs)) console.log(`          ${what}: ${(1000 * ms).toFixed(1)} µs`);
  for (const layout of judged) {
    const predicted = paceOf(costsMs, busyHere(costsMs, layout, LARGE_MS), layout);
    const { whole } = paces.get(layout);
    const measured = `${predicted.toFixed(2)} for a pace of ${whole}`;
    report(`${JSON.stringify(layout)}, predicted within 20%`, measured, Math.abs(predicted / whole - 1) <= 0.2);
  }
  printEstimates(costsMs);
}
