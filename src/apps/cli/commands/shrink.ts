import { join } from "node:path";
import { formatSpan, indent, plural, table } from "../../../base/format.js";
import { labelOf } from "../../../experiment/grid.js";
import type { Shrink, ShrinkProgress } from "../../../experiment/shrink/shrink.js";
import { describeConsistency } from "../../../report/failover-text.js";
import { describeMeasured } from "../../../report/measured-text.js";
import { FILES } from "../../../run/files/folder.js";
import { toJson } from "../../../run/files/json.js";
import { readScenarioText } from "../../../scenario/load.js";
import { shrinkSource } from "../../library/shrink.js";
import { EXIT } from "../exit-codes.js";
import { log } from "../log.js";
import { replayCommandOf, shrinkCommandOf } from "../replay.js";
import type { ScenarioFlags } from "../scenario-flags.js";
import { overridesOf } from "../scenario-overrides.js";
import { stopSignal } from "../stop-signal.js";
import { joinSections } from "../summary.js";
import { commandOf, type SweepFlags } from "../sweep-command.js";

const FAULTS_PRINTED_MAX = 20;

const EXIT_OF_OUTCOME = {
  shrunk: EXIT.done,
  needsNoFault: EXIT.done,
  passed: EXIT.failed,
  wallClockOnly: EXIT.failed,
  unjudged: EXIT.unjudged,
};

export async function shrinkCommand(file: string, flags: ScenarioFlags & SweepFlags): Promise<number> {
  const command = commandOf<ShrinkProgress>(
    flags,
    ({ faults, lengthMs, tried, step }) =>
      `${plural(faults, "fault")} in ${formatSpan(lengthMs)} after ${plural(tried, "trial")}: ${step}`,
  );
  const source = { file, text: readScenarioText(file), overrides: overridesOf(flags) };
  const { found, folder = "" } = await shrinkSource(source, { ...command, signal: stopSignal() });
  console.log(
    flags.json ? toJson(found) : `\n${joinSections([conclusionOf(found), faultsOf(found), witnessOf(found)])}`,
  );
  if (found.scenario !== null) {
    console.error();
    log(`Saved ${join(folder, FILES.scenario)}`);
    if (found.result !== null) log(`Report: ${join(folder, FILES.report)}`);
    log(`To replay it: ${replayCommandOf(folder)}`);
    if (found.status === "interrupted") log(`To shrink it further: ${shrinkCommandOf(folder)}`);
  }
  return found.status === "interrupted" || found.outcome === null ? EXIT.interrupted : EXIT_OF_OUTCOME[found.outcome];
}

function conclusionOf({ status, outcome, seed, failure, reasons, before, after, tried }: Shrink): string[] {
  if (outcome === null) return [`Interrupted during the first runs of seed ${seed}. No scenario was saved.`];
  if (outcome === "passed") return [`Seed ${seed} does not fail, so there is nothing to shrink.`];
  if (failure === null || before === null || after === null)
    return [`Seed ${seed} proves nothing either way, so there is nothing to shrink.`, ...reasons];
  const failed = `Seed ${seed} ${failure.description}`;
  if (outcome === "wallClockOnly") {
    return [
      `${failed} only on the wall clock. Such a run cannot be repeated exactly, so it was not shrunk.`,
      "Its faults were saved as a list. To find a seed that also fails on the virtual clock, use compare with --clock virtual and many --seeds.",
    ];
  }
  if (outcome === "needsNoFault") return [`${failed} without any fault, in a run of ${formatSpan(after.lengthMs)}.`];
  const sizeOf = ({ faults, lengthMs }: typeof after): string =>
    `${plural(faults, "fault")} in ${formatSpan(lengthMs)}`;
  const ending =
    status === "interrupted"
      ? "Shrinking was interrupted, so fewer may be enough."
      : `Without ${after.faults === 1 ? "that fault" : "any one of them"} it does not.`;
  return [
    `${failed} with ${sizeOf(before)}.`,
    `After ${plural(tried, "trial")}, it still does with ${sizeOf(after)}. ${ending}`,
  ];
}

function faultsOf({ scenario }: Shrink): string[] {
  const faults = scenario?.faults ?? [];
  if (faults.length === 0) return [];
  const lines = faults.slice(0, FAULTS_PRINTED_MAX).map((fault) => `- ${labelOf(fault)}`);
  if (faults.length > lines.length) lines.push(`# and ${plural(faults.length - lines.length, "more fault")}`);
  return ["faults:", ...indent(lines)];
}

function witnessOf({ failure, result }: Shrink): string[] {
  if (result === null) return [];
  if (failure?.cause === "inconsistent") {
    return describeConsistency(result).flatMap(({ says, shows }) =>
      shows === undefined ? says : [says, ...indent(table([shows.header, ...shows.rows], "left"))],
    );
  }
  if (result.error !== null) return [result.error];
  if (!result.validity.valid) return result.validity.reasons;
  const failed = result.expectations.filter(({ verdict }) => verdict === "failed");
  return failed.map((one) => `FAILED ${one.expected}: ${describeMeasured(one)}`);
}
