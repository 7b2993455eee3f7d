import { roundUpToNeat } from "../base/units.js";
import { toThreeDigits } from "./merged-histogram.js";
import type { Fidelity, Figures, Status } from "./result-schema.js";

/** A request involves four events or more, and median latency moves by up to about six times their mean lateness. */
const MEAN_SHARE_MAX = 0.008;
const CLOCK_SHARE_MAX = 0.05;
const P99_SHARE_MAX = 0.1;
const P99_ALLOWED_MS_MIN = 1;
/**
 * During a stall only arrivals come due. A stall that delays 1% of requests therefore makes far less than 1% of events
 * late, and shows only at p99.9.
 */
const P999_OVER_P99_ALLOWED = 5;
const ARRIVALS_ISSUED_MIN = 0.99;
/** One stall can put lateness far over its limit, so a suggestion raises the slowdown by at most this factor. */
const SLOWDOWN_STEP_MAX = 10;

export interface FidelityInputs {
  readonly ending: Status;
  readonly latencyMs: Figures;
  readonly latenessMs: Figures;
  /** Each event's lateness is capped at the median latency, since a longer delay cannot move the median any further. */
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
  readonly isAdaptive: boolean;
  readonly pace: number | null;
}

function limitsOn(inputs: FidelityInputs): Array<{ what: string; errorMs: number; allowedMs: number }> {
  const { latencyMs, latenessMs, cappedMeanLatenessMs, clockUncertaintyMs } = inputs;
  const medianMs = latencyMs.p50 ?? Number.NaN;
  const tailMs = Math.max(P99_ALLOWED_MS_MIN, P99_SHARE_MAX * (latencyMs.p99 ?? 0));
  return [
    { what: "On average, events ran late by", errorMs: cappedMeanLatenessMs, allowedMs: MEAN_SHARE_MAX * medianMs },
    { what: "At p99, events ran late by", errorMs: latenessMs.p99 ?? 0, allowedMs: tailMs },
    { what: "At p99.9, events ran late by", errorMs: latenessMs.p999 ?? 0, allowedMs: P999_OVER_P99_ALLOWED * tailMs },
    {
      what: "An agent's clock may have been off by",
      errorMs: clockUncertaintyMs,
      allowedMs: CLOCK_SHARE_MAX * medianMs,
    },
  ];
}

/**
 * Decides whether a wall-clock run kept time well enough that its figures describe the cluster, and not the machine.
 */
export function assessFidelity(inputs: FidelityInputs): Fidelity {
  const { ending, latencyMs, latenessMs, issued, missedArrivals, droppedPackets, hosts, clockUncertaintyMs } = inputs;
  const limits = limitsOn(inputs);
  const strain = Math.max(0, ...limits.map(({ errorMs, allowedMs }) => errorMs / allowedMs || 0));
  const exceeded = limits.filter(({ errorMs, allowedMs }) => errorMs > allowedMs);
  const reasons = exceeded.map(
    ({ what, errorMs, allowedMs }) =>
      `${what} ${toThreeDigits(errorMs)} ms; these latencies allow ${toThreeDigits(allowedMs)} ms.`,
  );
  if (ending === "overloaded") reasons.unshift("The run fell hopelessly behind its clock, so it was ended early.");
  const issuedShare = issued / (issued + missedArrivals);
  if (issuedShare < ARRIVALS_ISSUED_MIN) {
    reasons.push(`Only ${toThreeDigits(issuedShare * 100)}% of the requests that were due were issued.`);
  }
  if (inputs.starvedRows)
    reasons.push(`The trace could not be read fast enough for ${inputs.starvedRows} of its requests.`);
  const suggestedSlowdown = reasons.length > 0 ? suggestSlowdown(inputs, Math.max(1, strain)) : null;

  if (droppedPackets > 0) reasons.push(droppedPacketsReason(droppedPackets));
  // On the adaptive clock, whatever the broker loses is sent again while the clock is held.
  if (inputs.disconnections > 0 && !inputs.isAdaptive)
    reasons.push("A connection to the broker broke, and messages on it may be lost.");
  if (inputs.lostBatches > 0) reasons.push(`${inputs.lostBatches} batches of messages were lost between hosts.`);
  if (ending === "broken") reasons.push("The run broke, so some measurements may be missing.");
  else if (latencyMs.p50 === null)
    reasons.push("No latency was measured, so there is nothing to judge lateness against.");
  const advice = suggestedSlowdown === null ? [] : adviceFor(inputs, suggestedSlowdown);
  return {
    verdict: reasons.length === 0 ? "faithful" : "distorted",
    latenessMs,
    strain: Number.isFinite(strain) ? toThreeDigits(strain) : null,
    pace: inputs.pace,
    hosts,
    clockUncertaintyMs: toThreeDigits(clockUncertaintyMs),
    reasons,
    advice,
    suggestedSlowdown,
  };
}

/** No event is late on the virtual clock, but a full inbox can still drop messages. */
export function virtualFidelity(latenessMs: Figures, droppedPackets: number): Fidelity {
  const reasons = droppedPackets > 0 ? [droppedPacketsReason(droppedPackets)] : [];
  const verdict = reasons.length === 0 ? "virtual" : "distorted";
  return {
    verdict,
    latenessMs,
    strain: null,
    pace: null,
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

function suggestSlowdown({ slowdown }: FidelityInputs, excess: number): number {
  return roundUpToNeat(slowdown * Math.min(SLOWDOWN_STEP_MAX, 1.5 * excess));
}

function adviceFor({ isAdaptive, hosts, hostsThatFit }: FidelityInputs, slowdown: number): string[] {
  if (isAdaptive) return [`Run it slower, with --slowdown ${slowdown}. Figures stay in scenario time.`];
  return [
    "Let the clock wait for the machine, with --set runtime.dilation=adaptive, unless an application needs real time.",
    `Run it slower, with --slowdown ${slowdown}. Figures stay in scenario time.`,
    ...(hosts > hostsThatFit
      ? [`Use fewer hosts, with --hosts ${hostsThatFit}: the ${hosts} had to share cores.`]
      : []),
    "Close other busy programs, or use --clock virtual, which needs no real time.",
  ];
}
