import { openRun } from "../../controller/open-run.js";
import { runsOverNats } from "../../controller/plan.js";
import type { Result } from "../../controller/result.js";
import type { Run } from "../../controller/run.js";
import { printable } from "../../scenario/problems.js";
import { accessFrom, type BrokerFlags } from "../broker-flags.js";
import { describePlan } from "../describe-plan.js";
import { EXIT } from "../exit-codes.js";
import { showProgress } from "../progress-line.js";
import { claimFolder, saveResult } from "../result-folder.js";
import { loadWithFlags, type ScenarioFlags } from "../scenario-flags.js";
import { stopSignal } from "../stop-signal.js";
import { summarize } from "../summary.js";

const EXIT_CODES: Record<Result["status"], number> = {
  complete: EXIT.done,
  overloaded: EXIT.done,
  interrupted: EXIT.interrupted,
  broken: EXIT.failed,
};

export async function runCommand(
  file: string,
  flags: ScenarioFlags & BrokerFlags & { out?: string; json?: boolean },
): Promise<number> {
  const { scenario, notices } = loadWithFlags(file, flags);
  const access = runsOverNats(scenario) ? accessFrom(flags, scenario.runtime.nats) : undefined;
  const signal = stopSignal();
  let run: Run | undefined;
  let folder: string;
  try {
    run = await openRun(scenario, { access, signal, log: (line) => console.error(line) });
    signal.throwIfAborted();
    folder = claimFolder(flags.out, scenario);
  } catch (error) {
    await run?.discard();
    if (signal.aborted) return EXIT.interrupted;
    throw error;
  }

  signal.addEventListener("abort", () => run.interrupt());
  const running = run.execute(notices);
  console.error(describePlan(run.plan, notices));
  const hideProgress = showProgress(() => run.progress());
  const result = await running.finally(hideProgress);

  for (const notice of result.notices.slice(notices.length)) console.error(`Note: ${notice}`);
  try {
    console.error(`Saved ${saveResult(folder, result)}`);
  } finally {
    // Printed even if the disk is full, so that the run is not lost.
    console.log(flags.json ? JSON.stringify(result, null, 2) : `\n${summarize(result)}`);
    if (result.error !== null) console.error(`\n${result.error.split("\n").map(printable).join("\n")}`);
  }
  return EXIT_CODES[result.status];
}
