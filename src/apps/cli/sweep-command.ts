import { join } from "node:path";
import { pasteableCommand } from "../../base/pasteable-command.js";
import { InputError } from "../../base/problems.js";
import { runComparison, runStudy } from "../../experiment/compare.js";
import { claimFolderFor, gridsOf, readSweepPlan, type SweepPlan } from "../../experiment/plan-file.js";
import { checkJobs, plannedRunsIn, type SweepOptions } from "../../experiment/sweep.js";
import { plural } from "../../report/format.js";
import { saveSweepResult } from "../../report/write-report.js";
import { isInconsistent } from "../../run/consistency/consistency.js";
import { FILES } from "../../run/files/folder.js";
import { toJson } from "../../run/files/json.js";
import { runsOverNats } from "../../run/plan.js";
import type { Access } from "../../runtime/nats/access.js";
import type { Scenario } from "../../scenario/schema/scenario.js";
import { accessFrom, type BrokerFlags } from "./broker-flags.js";
import { summarizeComparison, summarizeStudy } from "./comparison-summary.js";
import { EXIT, exitCodeOf } from "./exit-codes.js";
import { log } from "./log.js";
import { describeSweepProgress, showProgress } from "./progress-line.js";
import { stopSignal } from "./stop-signal.js";

export type SweepFlags = BrokerFlags & {
  seeds?: string;
  jobs?: string;
  out?: string;
  resume?: string;
  json?: boolean;
};

const REPLAYS_LISTED_MAX = 5;
/** All else is fixed by what was saved. */
const FLAGS_WITH_RESUME = /^(resume|jobs|json|nats[A-Z].*)$/;

/** Carries out a comparison or a study: one that `plan` reads from the flags, or one that was begun before. */
export async function runSweepCommand(flags: SweepFlags, plan: () => Promise<SweepPlan>): Promise<number> {
  const stray = Object.keys(flags).find((flag) => flags.resume !== undefined && !FLAGS_WITH_RESUME.test(flag));
  if (stray !== undefined) {
    const message = "cannot be used with --resume. To add seeds or values, repeat the first command with --out.";
    throw new InputError([{ where: `--${stray}`, message }]);
  }
  const jobs = checkJobs(flags.jobs === undefined ? undefined : Number(flags.jobs));
  const sweepPlan = flags.resume === undefined ? await plan() : readSweepPlan(flags.resume);
  const cells = gridsOf(sweepPlan).flatMap((grid) => grid.cells);
  const accessFor = (scenario: Scenario): Access | undefined => accessFrom(flags, scenario.runtime.nats);
  // Bad credentials are refused now, and not once for each run.
  for (const { scenario } of cells) if (runsOverNats(scenario)) accessFor(scenario);
  const [command, name] =
    "study" in sweepPlan ? ["reproduce", sweepPlan.study.name] : ["compare", cells[0]?.scenario.name ?? ""];
  const root = flags.resume ?? claimFolderFor(sweepPlan, { folder: flags.out }, name);

  for (const notice of new Set(cells.flatMap(({ notices }) => notices))) log(`Note: ${notice}`);
  log(`${name}: ${describeRuns(sweepPlan)}. Saving to ${root}`);
  let hideProgress = (): void => {};
  const options: SweepOptions = {
    root,
    jobs,
    signal: stopSignal(),
    accessFor,
    log,
    onStart(progress): void {
      hideProgress = showProgress(() => describeSweepProgress(progress()));
    },
  };
  const working =
    "study" in sweepPlan ? runStudy(sweepPlan.study, options) : runComparison(sweepPlan.question, options);
  const findings = await working.finally(() => hideProgress());
  const isStudy = "claims" in findings;
  try {
    log(`Report: ${saveSweepResult(root, findings)}`);
  } finally {
    const summary = isStudy ? summarizeStudy(findings) : summarizeComparison(findings);
    console.log(flags.json ? toJson(findings) : `\n${summary}`);
  }
  const resume = pasteableCommand(command, "--resume", root);
  if (findings.status === "interrupted") {
    log(`To go on: ${resume}`);
    return EXIT.interrupted;
  }
  const comparisons = isStudy ? findings.experiments.map(({ comparison }) => comparison) : [findings];
  const runs = comparisons.flatMap((comparison) => comparison.cells.flatMap((cell) => cell.runs));
  if (isStudy && runs.some(({ fidelity }) => fidelity === "distorted")) {
    log(`To make only the distorted runs again, once the machine is quieter: ${resume}`);
  }
  const violations = runs.filter(({ consistency }) => isInconsistent(consistency));
  for (const { seed, folder } of violations.slice(0, REPLAYS_LISTED_MAX)) {
    log(
      `To replay the violation on seed ${seed}: ${pasteableCommand("run", join(root, folder ?? "", FILES.scenario))}`,
    );
  }
  return exitCodeOf(runs);
}

function describeRuns(sweepPlan: SweepPlan): string {
  const trials = plannedRunsIn(gridsOf(sweepPlan));
  const real = trials.filter(({ scenario }) => scenario.runtime.clock === "real").length;
  const parts = [
    trials.length > real && `${plural(trials.length - real, "run")} on the virtual clock`,
    real > 0 && `${plural(real, "run")} on the wall clock, one at a time`,
  ];
  return parts.filter(Boolean).join(", then ");
}
