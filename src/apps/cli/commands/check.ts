import { printable } from "../../../base/problems.js";
import { planRun } from "../../../run/plan.js";
import { describePlan } from "../describe-plan.js";
import { EXIT } from "../exit-codes.js";
import type { ScenarioFlags } from "../scenario-flags.js";
import { loadWithFlags } from "../scenario-overrides.js";

export async function checkCommand(file: string, flags: ScenarioFlags & { json?: boolean }): Promise<number> {
  const loaded = await loadWithFlags(file, flags);
  const plan = planRun(loaded);
  const description = describePlan(plan, loaded.notices);
  if (flags.json) {
    console.error(description);
    console.log(JSON.stringify(plan.scenario, null, 2));
  } else console.log(`${printable(file)} is valid.\n${description}`);
  return EXIT.done;
}
