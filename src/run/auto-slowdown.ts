import { expectedByStage } from "../scenario/demand.js";
import { isInconsistent } from "./consistency/consistency.js";
import { type OpenOptions, openRun } from "./open-run.js";
import { planRun, type Runnable, withSlowdown } from "./plan.js";
import type { Result } from "./result.js";
import { nextSlowdown, type Pilot, searchSlowdown } from "./slowdown-search.js";

const PILOT_WALL_MS = 1500;
const POLL_WALL_MS = 50;
/** Fewer requests than this say too little about p99, so the pilot of a quiet scenario goes on for longer. */
const PILOT_REQUESTS_MIN = 200;
const PILOT_WALL_MS_MAX = 6000;
/** If so many fail, the machine is too busy for any slowdown to help. */
const PILOTS_MAX = 8;

class NoAnswer extends Error {}

/** Plays the start of the scenario at several slowdowns, without its faults, and returns the smallest that was faithful. */
export async function chooseSlowdown(runnable: Runnable, options: OpenOptions): Promise<number> {
  const { scenario, settings } = planRun(runnable);
  const calm = { ...scenario, warmup: "0s", faults: [], chaos: "none" as const, expect: [] };
  // A pilot sees only the first phase, so it is played as much faster as the busiest is busier.
  const rates = expectedByStage(scenario, settings).map(({ eventsPerMs }) => eventsPerMs);
  const haste = Math.max(...rates) / (rates[0] as number);
  let [pilots, lastTried, leastGood] = [0, 1, Number.POSITIVE_INFINITY];
  const fly = async (slowdown: number): Promise<Pilot> => {
    if (++pilots > PILOTS_MAX) throw new NoAnswer();
    const pace = Number.isFinite(haste) ? slowdown / haste : slowdown;
    const result = await playBriefly({ ...runnable, scenario: withSlowdown(calm, pace) }, options);
    options.signal?.throwIfAborted();
    if (result.status === "broken" || result.requests.issued === 0) throw new NoAnswer();
    const { fidelity } = result;
    const isFaithful = fidelity.verdict === "faithful";
    options.log?.(`Pilot at slowdown ${slowdown}: ${fidelity.verdict}.`);
    lastTried = slowdown;
    if (isFaithful) leastGood = Math.min(leastGood, slowdown);
    return { isFaithful, strain: fidelity.strain ?? Number.POSITIVE_INFINITY };
  };
  try {
    return await searchSlowdown(fly);
  } catch (error) {
    if (error instanceof NoAnswer) return Number.isFinite(leastGood) ? leastGood : lastTried;
    throw error;
  }
}

/** Undefined if the run stands: it kept time, a slower one would not help, or it found a violation that must be kept. */
export function slowdownForRetry({ status, fidelity, consistency, scenario }: Result): number | undefined {
  const mayHelp = fidelity.suggestedSlowdown !== null && (status === "complete" || status === "overloaded");
  return mayHelp && !isInconsistent(consistency) ? nextSlowdown(scenario.runtime.slowdown) : undefined;
}

async function playBriefly(runnable: Runnable, { access, signal }: OpenOptions): Promise<Result> {
  const run = await openRun(runnable, { access, signal });
  const watch = setInterval(() => {
    const wallMs = run.nowMs() * run.plan.setup.slowdown;
    const hasEnough = run.collector.total("ok") >= PILOT_REQUESTS_MIN;
    if (signal?.aborted || wallMs >= (hasEnough ? PILOT_WALL_MS : PILOT_WALL_MS_MAX)) run.interrupt();
  }, POLL_WALL_MS);
  return run.execute().finally(() => clearInterval(watch));
}
