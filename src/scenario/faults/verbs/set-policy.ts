import { BUILT_IN } from "../../../model/cluster/catalogue.js";
import { type ClusterSettings, hasCentralPolicy } from "../../../model/cluster/settings.js";
import type { PolicySettings } from "../../../model/policies/registry.js";
import {
  fillPolicy,
  longFormOf,
  type Named,
  policySchema,
  toPolicySettings,
  unusedOptionsOf,
} from "../../schema/policy.js";
import type { ClusterControl } from "../cluster-control.js";
import { defineVerb } from "../verb.js";

/** Returns why a run cannot switch to this policy, or false if it can. */
export function validatePolicySwitch(policy: Named, settings: ClusterSettings): string | false {
  const definition = BUILT_IN.policies[longFormOf(policy).name];
  const [unused] = unusedOptionsOf(fillPolicy(policy, BUILT_IN), BUILT_IN);
  if (hasCentralPolicy(settings) || (definition !== undefined && "schedule" in definition))
    return "a central scheduler cannot come or go during a run.";
  if (unused !== undefined) return `${unused} is not an option of its rate control. Remove it.`;
  return (
    definition?.readsBoard === true &&
    !settings.usesBoard &&
    "it reads the board, which this run does not keep. Start with diagnostics.feedback: true."
  );
}

const settingsOf = (policy: Named): PolicySettings => toPolicySettings(fillPolicy(policy, BUILT_IN), BUILT_IN);

/** The policies that a scenario's faults switch to. */
export function laterPoliciesOf({ faults }: { faults: readonly object[] }): PolicySettings[] {
  return faults.flatMap((fault) => ("setPolicy" in fault ? settingsOf(fault.setPolicy as Named) : []));
}

export function switchPolicy(policy: PolicySettings, cluster: ClusterControl): void {
  cluster.override({ policy: { ...policy, replacements: (cluster.overrides.policy?.replacements ?? 0) + 1 } });
}

export const setPolicy = defineVerb({
  name: "setPolicy",
  description:
    "Makes every client start afresh with this built-in policy, such as lor or { name: c3, rateControl: none }.",
  value: policySchema(BUILT_IN),
  takes: "setting",
  label: "policy switched to %",
  check: (fault, { settings }) => [["setPolicy", validatePolicySwitch(fault.setPolicy, settings)]],
  resolve: (fault, { directory }) => ({ actors: directory.clients, target: longFormOf(fault.setPolicy).name }),
  // Someone who names the scenario's policy is switching back to it, and does not want its defaults.
  completeByHand: (name, { policies }) => policies.find((own) => longFormOf(own).name === name) ?? name,
  apply: (fault, _affected, cluster) => switchPolicy(settingsOf(fault.setPolicy), cluster),
});
