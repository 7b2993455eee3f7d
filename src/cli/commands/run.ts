import { planRun } from "../../controller/plan.js";
import type { Result } from "../../controller/result.js";
import { Run } from "../../controller/run.js";
import { describePlan } from "../describe-plan.js";
import { EXIT } from "../exit-codes.js";
import { showProgress } from "../progress-line.js";
import { claimFolder, saveResult } from "../result-folder.js";
import { loadWithFlags, type ScenarioFlags } from "../scenario-flags.js";
import { summarize } from "../summary.js";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

const EXIT_CODES: Record<Result["status"], number> = {
  complete: EXIT.done,
  overloaded: EXIT.done,
  interrupted: EXIT.interrupted,
  broken: EXIT.failed,
};

export async function runCommand(
  file: string,
  flags: ScenarioFlags & { out?: string; json?: boolean },
): Promise<number> {
  const { scenario, notices } = loadWithFlags(file, flags);
  const plan = planRun(scenario);
  const run = new Run(plan);
  const folder = claimFolder(flags.out, scenario);

  // The handlers stay for good: npm passes a Ctrl-C on a second time, which must not cut the saving short.
  for (const signal of SIGNALS) process.on(signal, () => run.interrupt());
  const running = run.execute(notices);
  console.error(describePlan(plan, notices));
  const hideProgress = showProgress(() => run.progress());
  const result = await running.finally(hideProgress);

  for (const notice of result.notices.slice(notices.length)) console.error(`Note: ${notice}`);
  try {
    console.error(`Saved ${saveResult(folder, result)}`);
  } finally {
    // Printed even if the disk is full, so that the run is not lost.
    console.log(flags.json ? JSON.stringify(result, null, 2) : `\n${summarize(result)}`);
    if (result.error !== null) console.error(`\n${result.error}`);
  }
  return EXIT_CODES[result.status];
}
