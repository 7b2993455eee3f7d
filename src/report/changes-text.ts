import { formatCount, formatInstant } from "../base/format.js";
import type { RunEvent } from "../metrics/result-schema.js";
import type { Result } from "../run/result.js";
import { describeCluster, describeQueues, describeReads } from "./run-text.js";

// Describes a run as it went, since faults may have changed the settings with which its scenario began.

const STEPS_NAMED_MAX = 3;
const CHANGES_NAMED_MAX = 6;
const SETTING_VERBS = ["setLoad", "setPolicy", "setHints", "switchReads", "reset"];

/** How replicas were chosen for reads at first, and after each change. */
function describeReadsOf({ scenario, events }: Result): string {
  const own = describeReads(scenario);
  let [usual, switched]: [string, string | undefined] = [own, undefined];
  const steps = [own];
  for (const { kind, target } of events) {
    // A policy makes no difference to reads that go to the primary or to a named server.
    if (kind === "setPolicy" && own.startsWith("policy")) usual = `policy ${target}`;
    if (kind === "reset" && target === "policy") usual = own;
    if (kind === "switchReads") switched = target === "primary" ? undefined : `reads from ${target}`;
    if ((switched ?? usual) !== steps.at(-1)) steps.push(switched ?? usual);
  }
  if (steps.length <= STEPS_NAMED_MAX) return steps.join(", then ");
  return `${own}, then ${formatCount(steps.length - 1)} changes ending in ${steps.at(-1)}`;
}

export function describeChoices(result: Result): string {
  return `${describeReadsOf(result)}, ${describeQueues(result.scenario)}`;
}

/** The cluster, its policies and its seed. */
export function describeRun(result: Result): string {
  const { scenario, servers } = result;
  const [joined, left] = (["joinedAtMs", "leftAtMs"] as const).map(
    (field) => servers.filter((server) => server[field] !== undefined).length,
  ) as [number, number];
  return `${describeCluster(scenario, scenario.servers.count + joined - left)}, ${describeChoices(result)}, seed ${scenario.seed}.`;
}

function describeChange({ kind, target, atMs }: RunEvent): string {
  const words = {
    setLoad: `load set to ${target}`,
    setPolicy: `policy switched to ${target}`,
    setHints: target === "none" || target === "to none" ? "hints turned off" : `hints turned on (${target})`,
    switchReads: `reads switched to ${target}`,
  }[kind];
  return `${words ?? `${target} reset`} at ${formatInstant(atMs)}`;
}

/** Empty unless a setting changed, in which case the run's figures mix the times before and after. */
export function describeChanges({ events }: Result): string[] {
  const changes = events.filter(({ kind }) => SETTING_VERBS.includes(kind));
  if (changes.length === 0) return [];
  const named = changes.slice(0, CHANGES_NAMED_MAX).map(describeChange);
  const rest = changes.length > named.length ? `, and ${formatCount(changes.length - named.length)} more` : "";
  return [`These figures span changes to the settings: ${named.join(", ")}${rest}.`];
}
