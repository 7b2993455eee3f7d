import type { tailrace as wire } from "#wire";
import type { Distribution } from "../model/actor/distribution.js";
import type { Geography } from "../model/cluster/geography.js";
import { sharesCount } from "../model/workload/allowance.js";
import type { WorkloadSettings } from "../model/workload/settings.js";

function leastOf(delay: Distribution): number {
  if (delay.kind === "constant") return delay.value;
  if (delay.kind === "uniform") return delay.min;
  if (delay.kind === "pareto") return delay.scale;
  return "values" in delay ? (delay.values[0] as number) : 0;
}

/** The least delay from each region to each other. */
export function regionDelaysMsOf(delay: Distribution, geography: Geography | null): number[][] {
  return (geography?.oneWayMs ?? [[null]]).map((row) => row.map((ms) => ms ?? leastOf(delay)));
}

/**
 * The least time in which one actor can affect another, which is the shortest delay of any link. Faults only add to
 * delays. The board has no delay, so a run that uses it has no lookahead.
 */
export function lookaheadMsOf(delay: Distribution, geography: Geography | null, usesBoard: boolean): number {
  return usesBoard ? 0 : Math.min(...regionDelaysMsOf(delay, geography).flat());
}

/**
 * The same from the actors of each machine to those of each other, also by way of a third. Clients that draw on one count
 * of requests, or on one trace, affect each other through the controller however far apart they are. Their machines must
 * stay as close in time as two threads do, or a client would wait for its next requests.
 */
export function machineLookaheadsMsOf(
  setup: wire.HostSetup,
  workload: WorkloadSettings,
  machineOfHost: readonly number[],
): number[][] {
  const sharesRequests = sharesCount(workload) || (workload.isReplay && workload.arrivals.kind === "closed");
  const usesRegions = setup.geography !== "" && !setup.board && !sharesRequests;
  const geography = usesRegions ? (JSON.parse(setup.geography) as Geography) : null;
  const delay = JSON.parse(setup.networkDelay) as Distribution;
  const delaysMs = regionDelaysMsOf(delay, geography);
  const regionsOfMachine = Array.from({ length: Math.max(...machineOfHost) + 1 }, () => new Set<number>());
  for (const [actor, host] of setup.placement.entries())
    regionsOfMachine[machineOfHost[host] as number]?.add(geography?.regionOfActor[actor] ?? 0);
  const between = (from: Set<number>, to: Set<number>): number =>
    geography === null
      ? setup.lookaheadMs
      : Math.min(...[...from].flatMap((one) => [...to].map((other) => delaysMs[one]?.[other] ?? leastOf(delay))));
  const lookaheadsMs = regionsOfMachine.map((from) => regionsOfMachine.map((to) => between(from, to)));
  for (const [via, onwardMs] of lookaheadsMs.entries()) {
    for (const row of lookaheadsMs)
      for (const [to, ms] of onwardMs.entries()) row[to] = Math.min(row[to] as number, (row[via] as number) + ms);
  }
  return lookaheadsMs;
}
