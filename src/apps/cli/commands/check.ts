import { printable } from "../../../base/problems.js";
import { planRun } from "../../../run/plan.js";
import { describePlan } from "../describe-plan.js";
import { EXIT } from "../exit-codes.js";
import type { ScenarioFlags } from "../scenario-flags.js";
import { loadWithFlags } from "../scenario-overrides.js";

const PILOTS_NOTICE = "short pilot runs will choose the slowdown. The time and hosts here are for a slowdown of 1.";

export async function checkCommand(file: string, flags: ScenarioFlags & { json?: boolean }): Promise<number> {
  const loaded = await loadWithFlags(file, flags);
  const { slowdown, clock } = loaded.scenario.runtime;
  const pilotNotices = slowdown === "auto" && clock === "real" ? [PILOTS_NOTICE] : [];
  const description = describePlan(planRun(loaded), [...loaded.notices, ...pilotNotices]);
  if (flags.json) {
    console.error(description);
    console.log(JSON.stringify(loaded.scenario, null, 2));
  } else console.log(`${printable(file)} is valid.\n${description}`);
  return EXIT.done;
}
