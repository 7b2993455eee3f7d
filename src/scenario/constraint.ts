import type { ClusterSettings } from "../model/cluster/settings.js";
import type { Catalogue } from "../model/policies/registry.js";
import type { ParsedScenario, Scenario } from "./schema/scenario.js";

export interface ValidationContext {
  /** As written, before the defaults that depend on other fields. */
  readonly parsed: ParsedScenario;
  readonly scenario: Scenario;
  readonly settings: ClusterSettings;
  readonly catalogue: Catalogue;
}

export type Violation = [fieldToBlame: string, message: string];

/** A rule about several fields. It is skipped if any that it reads was itself at fault. */
export interface Constraint {
  readonly reads: readonly string[];
  violations(checked: ValidationContext): Violation[];
}

export function constraint(
  field: string,
  alsoReads: readonly string[],
  check: (checked: ValidationContext) => string | false,
): Constraint {
  return {
    reads: [field, ...alsoReads],
    violations(checked): Violation[] {
      const message = check(checked);
      return message === false ? [] : [[field, message]];
    },
  };
}
