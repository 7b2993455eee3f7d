import { isDeepStrictEqual } from "node:util";
import type { PolicySettings } from "../../../model/policies/registry.js";
import { choice } from "../../schema/fields.js";
import type { ClusterControl } from "../cluster-control.js";
import { checkGroup, GROUP } from "../group-option.js";
import { defineVerb } from "../verb.js";
import { switchPolicy } from "./set-policy.js";

const SETTINGS = ["load", "policy", "hints"] as const;

/** Whether a fault has left this setting different from the scenario's. */
export function isChanged(setting: (typeof SETTINGS)[number], cluster: ClusterControl, group?: string): boolean {
  const { policy, hints } = cluster.overrides;
  const { policies, replication } = cluster.directory.settings;
  if (setting === "load") return cluster.load.isChanged(group);
  if (setting === "hints") return hints !== null && !isDeepStrictEqual(hints.settings, replication.hints);
  return (
    policy !== null &&
    !policies.every((own) => isDeepStrictEqual(policy, { ...own, replacements: policy.replacements }))
  );
}

export const reset = defineVerb({
  name: "reset",
  description: "Returns the load, the policy or the hints to the scenario's own, with its options.",
  value: choice(SETTINGS),
  takes: "setting",
  options: [GROUP],
  label: "% reset to the scenario's",
  whyNoTarget: "has nothing to undo: that setting is the scenario's own.",
  check: ({ reset: setting, group }, { settings }) => [
    [
      "reset",
      setting === "policy" &&
        settings.policies.length > 1 &&
        "the groups of clients have different policies, and a running cluster can only switch all to one. Use setPolicy.",
    ],
    setting === "load"
      ? checkGroup(
          group,
          settings.clientGroups.filter(({ hasOwnLoad }) => hasOwnLoad),
          "clients with its own load",
        )
      : ["group", group !== undefined && "applies only to the load. Remove it."],
  ],
  resolve: ({ reset: setting, group }, cluster) => ({
    actors: isChanged(setting, cluster, group) ? cluster.directory.clients : [],
    target: group === undefined ? setting : `${setting} of ${group}`,
    changesLoad: setting === "load",
  }),
  apply({ reset: setting, group }, _affected, cluster): void {
    const { policies, replication } = cluster.directory.settings;
    if (setting === "load") cluster.load.reset(group);
    else if (setting === "hints") cluster.override({ hints: { settings: replication.hints } });
    else switchPolicy(policies[0] as PolicySettings, cluster);
  },
});
