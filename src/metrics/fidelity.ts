import { roundUpToNeat } from "../base/units.js";
import { type Figures, toThreeDigits } from "./merged-histogram.js";

/** A request meets four events or more, and its median moves by up to about six times their mean lateness. */
const MEAN_SHARE_MAX = 0.015;
const CLOCK_SHARE_MAX = 0.05;
const P99_SHARE_MAX = 0.1;
const P99_ALLOWED_MS_MIN = 1;
/** In a stall only arrivals fall due, so one that reaches 1% of the requests makes far fewer of the events late. */
const P999_OVER_P99_ALLOWED = 5;
const ARRIVALS_ISSUED_MIN = 0.99;
/** A host that is much busier takes too long to catch up after a stall. */
const PLANNED_BUSY_SHARE = 0.25;
/** A single stall can put lateness far past its limit, which says little about the slowdown needed. */
const SLOWDOWN_STEP_MAX = 10;

export interface Fidelity {
  readonly verdict: "faithful" | "distorted" | "virtual";
  /** How long after its deadline a timer fired or a message was delivered. */
  readonly latenessMs: Figures;
  /** The largest share that the run used of any limit on its timing. Above 1, it is distorted. */
  readonly strain: number | null;
  readonly hosts: number;
  readonly clockUncertaintyMs: number;
  /** Why the run is distorted, and what to change. Both are empty unless it is. */
  readonly reasons: string[];
  readonly advice: string[];
  readonly suggestedSlowdown: number | null;
}

export interface FidelityInputs {
  readonly ending: "complete" | "interrupted" | "overloaded" | "broken";
  readonly latencyMs: Figures;
  readonly latenessMs: Figures;
  /** With each event counted as at most the median latency, past which a stall moves that median no further. */
  readonly cappedMeanLatenessMs: number;
  readonly issued: number;
  readonly missedArrivals: number;
  /** Requests of a trace that reached their client after it could have started them. */
  readonly starvedRows?: number;
  readonly droppedPackets: number;
  readonly hosts: number;
  /** How many busy hosts the machines have cores for. */
  readonly hostsThatFit: number;
  readonly lostBatches: number;
  readonly disconnections: number;
  /** How far any agent's clock may have been off. */
  readonly clockUncertaintyMs: number;
  readonly slowdown: number;
  /** The cores that the run would keep busy with no slowdown. 0 if that is not known. */
  readonly coresNeeded: number;
}

function limitsOn(evidence: FidelityInputs): Array<{ what: string; offMs: number; allowedMs: number }> {
  const { latencyMs, latenessMs, cappedMeanLatenessMs, clockUncertaintyMs } = evidence;
  const medianMs = latencyMs.p50 ?? Number.NaN;
  const tailMs = Math.max(P99_ALLOWED_MS_MIN, P99_SHARE_MAX * (latencyMs.p99 ?? 0));
  return [
    { what: "On average, events ran late by", offMs: cappedMeanLatenessMs, allowedMs: MEAN_SHARE_MAX * medianMs },
    { what: "At p99, events ran late by", offMs: latenessMs.p99 ?? 0, allowedMs: tailMs },
    { what: "At p99.9, events ran late by", offMs: latenessMs.p999 ?? 0, allowedMs: P999_OVER_P99_ALLOWED * tailMs },
    { what: "An agent's clock may have been off by", offMs: clockUncertaintyMs, allowedMs: CLOCK_SHARE_MAX * medianMs },
  ];
}

/** Judges whether a wall-clock run measured the cluster, or the machine that it ran on. */
export function assessFidelity(evidence: FidelityInputs): Fidelity {
  const { ending, latencyMs, latenessMs, issued, missedArrivals, droppedPackets, hosts, clockUncertaintyMs } = evidence;
  const limits = limitsOn(evidence);
  const strain = Math.max(0, ...limits.map(({ offMs, allowedMs }) => offMs / allowedMs || 0));
  const breaches = limits.filter(({ offMs, allowedMs }) => offMs > allowedMs);
  const reasons = breaches.map(
    ({ what, offMs, allowedMs }) =>
      `${what} ${toThreeDigits(offMs)} ms; these latencies allow ${toThreeDigits(allowedMs)} ms.`,
  );
  if (ending === "overloaded") reasons.unshift("The run fell hopelessly behind its clock, so it was ended early.");
  const issuedShare = issued / (issued + missedArrivals);
  if (issuedShare < ARRIVALS_ISSUED_MIN) {
    reasons.push(`Only ${toThreeDigits(issuedShare * 100)}% of the requests that were due were issued.`);
  }
  if (evidence.starvedRows)
    reasons.push(`The trace could not be read fast enough for ${evidence.starvedRows} of its requests.`);
  const suggestedSlowdown = reasons.length > 0 ? suggestSlowdown(evidence, Math.max(1, strain)) : null;

  if (droppedPackets > 0) reasons.push(droppedPacketsReason(droppedPackets));
  if (evidence.disconnections > 0) reasons.push("A connection to the broker broke, and messages on it may be lost.");
  if (evidence.lostBatches > 0) reasons.push(`${evidence.lostBatches} batches of messages were lost between hosts.`);
  if (ending === "broken") reasons.push("The run broke, so some measurements may be missing.");
  else if (latencyMs.p50 === null)
    reasons.push("No latency was measured, so there is nothing to judge lateness against.");
  const advice = suggestedSlowdown === null ? [] : adviceFor(evidence, suggestedSlowdown);
  return {
    verdict: reasons.length === 0 ? "faithful" : "distorted",
    latenessMs,
    strain: Number.isFinite(strain) ? toThreeDigits(strain) : null,
    hosts,
    clockUncertaintyMs: toThreeDigits(clockUncertaintyMs),
    reasons,
    advice,
    suggestedSlowdown,
  };
}

/** Nothing is late on the virtual clock, but it too can run out of room. */
export function virtualFidelity(latenessMs: Figures, droppedPackets: number): Fidelity {
  const reasons = droppedPackets > 0 ? [droppedPacketsReason(droppedPackets)] : [];
  const verdict = reasons.length === 0 ? "virtual" : "distorted";
  return {
    verdict,
    latenessMs,
    strain: null,
    hosts: 1,
    clockUncertaintyMs: 0,
    reasons,
    advice: [],
    suggestedSlowdown: null,
  };
}

function droppedPacketsReason(count: number): string {
  return `${count} messages were lost because a host had no room for them.`;
}

function suggestSlowdown(
  { ending, slowdown, hosts, hostsThatFit, coresNeeded }: FidelityInputs,
  excess: number,
): number {
  const forCapacity = coresNeeded / (PLANNED_BUSY_SHARE * Math.min(hosts, hostsThatFit));
  // While a host is saturated, lateness measures its backlog and not the machine's timers.
  const isSaturated = ending === "overloaded" || forCapacity > 2 * slowdown;
  const forLateness = slowdown * (isSaturated ? 2 : Math.min(SLOWDOWN_STEP_MAX, 1.5 * excess));
  return roundUpToNeat(Math.max(forCapacity, forLateness));
}

function adviceFor({ hosts, hostsThatFit }: FidelityInputs, slowdown: number): string[] {
  return [
    `Run it slower, with --slowdown ${slowdown}. Figures stay in scenario time.`,
    ...(hosts > hostsThatFit
      ? [`Use fewer hosts, with --hosts ${hostsThatFit}: the ${hosts} had to share cores.`]
      : []),
    "Close other busy programs, or use --clock virtual, which needs no real time.",
  ];
}
