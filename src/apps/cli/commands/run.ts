import { printable } from "../../../base/problems.js";
import { solveInPool } from "../../../experiment/solve-in-pool.js";
import { writeReport } from "../../../report/write-report.js";
import { toYcsbText } from "../../../report/ycsb-format.js";
import { isInconsistent } from "../../../run/consistency/consistency.js";
import { type ExecutedRun, executeRun, saveResult } from "../../../run/execute-run.js";
import { toJson } from "../../../run/files/json.js";
import { runsOverNats } from "../../../run/plan.js";
import { accessFrom, type BrokerFlags } from "../broker-flags.js";
import { describePlan } from "../describe-plan.js";
import { EXIT, exitCodeOf } from "../exit-codes.js";
import { type LiveFlags, openDashboard } from "../live-flags.js";
import { describeRunProgress, showProgress } from "../progress-line.js";
import { openGateway, type RedisFlags } from "../redis-flags.js";
import type { RunEndpoint } from "../run-endpoint.js";
import { loadWithFlags, type ScenarioFlags } from "../scenario-flags.js";
import { replayCommand } from "../shell.js";
import { stopSignal } from "../stop-signal.js";
import { summarize } from "../summary.js";

type RunFlags = ScenarioFlags &
  BrokerFlags &
  LiveFlags &
  RedisFlags & { out?: string; json?: boolean; requestsCsv?: string; format?: string };

/** Each binds its port if the flags ask for it. */
const OPENERS = [openDashboard, openGateway];

export async function runCommand(file: string, flags: RunFlags): Promise<number> {
  const loaded = await loadWithFlags(file, flags);
  const { scenario, notices } = loaded;
  const signal = stopSignal();
  const log = (line: string): void => console.error(line);
  const attachments: RunEndpoint[] = [];
  let hideProgress = (): void => {};
  let executed: ExecutedRun;
  try {
    for (const open of OPENERS) {
      const attachment = await open(flags, scenario);
      if (attachment !== undefined) attachments.push(attachment);
    }
    executed = await executeRun(loaded, {
      access: runsOverNats(scenario) ? accessFrom(flags, scenario.runtime.nats) : undefined,
      signal,
      log,
      solve: solveInPool({ signal, log }),
      destination: { folder: flags.out },
      requestsCsv: flags.requestsCsv,
      isLive: attachments.length > 0,
      hasGateway: flags.redisPort !== undefined,
      onStart(run, folder = ""): void {
        console.error(describePlan(run.plan, notices));
        for (const attachment of attachments) attachment.attach(run, folder);
        hideProgress();
        hideProgress = showProgress(() => describeRunProgress(run.progress()));
      },
    });
  } catch (error) {
    if (signal.aborted) return EXIT.interrupted;
    throw error;
  } finally {
    hideProgress();
    // One that fails to close must cost neither the others nor the results.
    await Promise.allSettled(attachments.map((attachment) => attachment.close()));
  }

  const { result, folder = "" } = executed;
  for (const notice of result.notices.slice(notices.length)) console.error(printable(`Note: ${notice}`));
  try {
    console.error(`Saved ${saveResult(folder, result)}`);
    console.error(`Report: ${writeReport(folder, "result", result)}`);
  } finally {
    // Printed even if the disk is full, so that the run is not lost.
    if (flags.format === "ycsb") process.stdout.write(toYcsbText(result));
    else console.log(flags.json ? toJson(result) : `\n${summarize(result)}`);
    if (result.error !== null) console.error(`\n${result.error.split("\n").map(printable).join("\n")}`);
  }
  if (isInconsistent(result.consistency)) console.error(`\nTo replay it: ${printable(replayCommand(folder))}`);
  return exitCodeOf([result]);
}
