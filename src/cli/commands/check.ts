import { planRun } from "../../controller/plan.js";
import { printable } from "../../scenario/problems.js";
import { describePlan } from "../describe-plan.js";
import { EXIT } from "../exit-codes.js";
import { loadWithFlags, type ScenarioFlags } from "../scenario-flags.js";

export function checkCommand(file: string, flags: ScenarioFlags & { json?: boolean }): number {
  const loaded = loadWithFlags(file, flags);
  const description = describePlan(planRun(loaded), loaded.notices);
  if (flags.json) {
    console.error(description);
    console.log(JSON.stringify(loaded.scenario, null, 2));
  } else console.log(`${printable(file)} is valid.\n${description}`);
  return EXIT.done;
}
