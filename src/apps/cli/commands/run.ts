import { join } from "node:path";
import { pasteableCommand } from "../../../base/pasteable-command.js";
import { printable } from "../../../base/problems.js";
import { executeIsolated, needsIsolation } from "../../../experiment/isolated-run.js";
import { solveInPool } from "../../../experiment/solve-in-pool.js";
import { writeReport } from "../../../report/write-report.js";
import { toYcsbText } from "../../../report/ycsb-format.js";
import { isInconsistent } from "../../../run/consistency/consistency.js";
import { type ExecutedRun, executeRun, saveResult } from "../../../run/execute-run.js";
import { FILES } from "../../../run/files/folder.js";
import { toJson } from "../../../run/files/json.js";
import { runsOverNats } from "../../../run/plan.js";
import type { Run } from "../../../run/run.js";
import { accessFrom } from "../broker-access.js";
import type { BrokerFlags } from "../broker-flags.js";
import { describePlan } from "../describe-plan.js";
import { EXIT, exitCodeOf } from "../exit-codes.js";
import { type LiveFlags, openDashboard } from "../live-flags.js";
import { log } from "../log.js";
import { describeRunProgress, showProgress } from "../progress-line.js";
import { openGateway, type RedisFlags } from "../redis-flags.js";
import type { RunEndpoint } from "../run-endpoint.js";
import type { ScenarioFlags } from "../scenario-flags.js";
import { loadWithFlags } from "../scenario-overrides.js";
import { adviceAtPace } from "../speed-advice.js";
import { stopSignal } from "../stop-signal.js";
import { summarize } from "../summary.js";

type RunFlags = ScenarioFlags &
  BrokerFlags &
  LiveFlags &
  RedisFlags & { out?: string; json?: boolean; requestsCsv?: string; format?: string };

export async function runCommand(file: string, flags: RunFlags): Promise<number> {
  const loaded = await loadWithFlags(file, flags);
  const { scenario, notices } = loaded;
  const signal = stopSignal();
  const endpoints: RunEndpoint[] = [];
  let hideProgress = (): void => {};
  let executed: ExecutedRun;
  try {
    for (const open of [openDashboard, openGateway]) {
      const endpoint = await open(flags, scenario);
      if (endpoint !== undefined) endpoints.push(endpoint);
    }
    const options = { signal, destination: { folder: flags.out }, requestsCsv: flags.requestsCsv };
    const announce = (run: Pick<Run, "plan" | "progress">): void => {
      console.error(describePlan(run.plan, notices));
      hideProgress = showRunProgress(run);
    };
    executed = needsIsolation(loaded)
      ? await executeIsolated(loaded, { ...options, onStart: announce })
      : await executeRun(loaded, {
          ...options,
          access: runsOverNats(scenario) ? accessFrom(flags, scenario.runtime.nats) : undefined,
          log,
          solve: solveInPool({ signal, log }),
          isLive: endpoints.length > 0,
          hasGateway: flags.redisPort !== undefined,
          onStart(run): void {
            announce(run);
            for (const endpoint of endpoints) endpoint.attach(run);
          },
        });
  } catch (error) {
    if (signal.aborted) return EXIT.interrupted;
    throw error;
  } finally {
    hideProgress();
    // If an endpoint fails to close, the others are still closed and the results are still saved.
    await Promise.allSettled(endpoints.map((endpoint) => endpoint.close()));
  }

  const { result, folder = "" } = executed;
  for (const notice of result.notices.slice(notices.length)) log(`Note: ${notice}`);
  try {
    log(`Saved ${saveResult(folder, result)}`);
    log(`Report: ${writeReport(folder, "result", result)}`);
  } finally {
    // Printed even if the disk is full, so that the run is not lost.
    if (flags.format === "ycsb") process.stdout.write(toYcsbText(result));
    else console.log(flags.json ? toJson(result) : `\n${summarize(result)}`);
    if (result.error !== null) console.error(`\n${result.error.split("\n").map(printable).join("\n")}`);
  }
  if (isInconsistent(result.consistency))
    console.error(`\nTo replay it: ${printable(pasteableCommand("run", join(folder, FILES.scenario)))}`);
  return exitCodeOf([result]);
}

/** Also says, once, how long a run that is far beyond the machine will take. */
function showRunProgress(run: Pick<Run, "plan" | "progress">): () => void {
  let advice: string | undefined;
  return showProgress(() => {
    const progress = run.progress();
    if (advice === undefined) {
      advice = adviceAtPace(run.plan, progress);
      if (advice !== undefined) log(advice);
    }
    return describeRunProgress(progress);
  });
}
