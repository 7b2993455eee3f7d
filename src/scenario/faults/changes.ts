import { toPerMs } from "../../base/units.js";
import type { RuntimeOverrides } from "../../model/cluster/control.js";
import type { ClusterSettings } from "../../model/cluster/settings.js";
import { BUILT_IN } from "../../model/policies/registry.js";
import type { Arrivals } from "../../model/workload/settings.js";
import { capacityPerMs } from "../demand.js";
import { toHintSettings } from "../replication-settings.js";
import { type Fault, THREADS } from "../schema/faults.js";
import { fillPolicy, longFormOf, toPolicySettings, unusedOptionsOf } from "../schema/policy.js";

// The verbs that change a running cluster's settings, as an operator would.

function arrivalsOf(written: NonNullable<Fault["setLoad"]>, settings: ClusterSettings): Arrivals {
  if (typeof written === "number") return { kind: "open", ratePerMs: written * capacityPerMs(settings) };
  const threads = THREADS.exec(written)?.[1];
  if (threads === undefined) return { kind: "open", ratePerMs: toPerMs(written) };
  return { kind: "closed", threads: Number(threads), throttlePerMs: null };
}

/** Undefined for any other fault. */
export function changeOf(
  fault: Fault,
  settings: ClusterSettings,
  before: RuntimeOverrides,
): { amends: Partial<RuntimeOverrides>; says: string } | undefined {
  const { setLoad, setPolicy, setHints } = fault;
  if (setLoad !== undefined) return { amends: { arrivals: arrivalsOf(setLoad, settings) }, says: String(setLoad) };
  if (setPolicy !== undefined) {
    const policy = toPolicySettings(fillPolicy(setPolicy, BUILT_IN), BUILT_IN);
    return { amends: { policy: { ...policy, generation: (before.policy?.generation ?? 0) + 1 } }, says: policy.name };
  }
  if (setHints === undefined) return undefined;
  const hints = toHintSettings(setHints, settings.servers.slots);
  return {
    amends: { hints: { settings: hints } },
    says: typeof setHints === "string" ? setHints : `to ${setHints.targets}`,
  };
}

/** False if the cluster can take it. */
export function flawOfChange({ setLoad, setPolicy }: Fault, settings: ClusterSettings): string | false {
  const { workload, hasScheduler, usesBoard } = settings;
  if (setLoad !== undefined) {
    const arrivals = arrivalsOf(setLoad, settings);
    if (workload.requests !== null) return "needs a run with a duration, and no trace or number of requests.";
    if (arrivals.kind === "open") return false;
    return (
      (workload.skew !== null || arrivals.threads > workload.inFlightMax) &&
      "threads need no skew, and room in workload.inFlightMax."
    );
  }
  if (setPolicy === undefined) return false;
  const definition = BUILT_IN.policies[longFormOf(setPolicy).name];
  const [stray] = unusedOptionsOf(fillPolicy(setPolicy, BUILT_IN), BUILT_IN);
  if (hasScheduler || (definition !== undefined && "schedule" in definition))
    return "a central scheduler cannot come or go during a run.";
  if (stray !== undefined) return `${stray} is not an option of its rate control. Remove it.`;
  return (
    definition?.readsBoard === true &&
    !usesBoard &&
    "it reads the board, which this run does not keep. Start with diagnostics.feedback: true."
  );
}
