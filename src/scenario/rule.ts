import type { ClusterSettings } from "../model/cluster/settings.js";
import type { Catalogue } from "../model/policies/registry.js";
import type { ParsedScenario, Scenario } from "./schema/scenario.js";

export interface Checked {
  /** As written, before the defaults that depend on other fields. */
  readonly parsed: ParsedScenario;
  readonly scenario: Scenario;
  readonly settings: ClusterSettings;
  readonly catalogue: Catalogue;
}

export type Breach = [fieldToBlame: string, message: string];

/** A rule about several fields. It is skipped if any that it reads was itself at fault. */
export interface Rule {
  readonly reads: readonly string[];
  breaches(checked: Checked): Breach[];
}

export function rule(field: string, alsoReads: readonly string[], check: (checked: Checked) => string | false): Rule {
  return {
    reads: [field, ...alsoReads],
    breaches(checked): Breach[] {
      const message = check(checked);
      return message === false ? [] : [[field, message]];
    },
  };
}
