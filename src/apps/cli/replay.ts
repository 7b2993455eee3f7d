import { existsSync } from "node:fs";
import { join } from "node:path";
import { indent, plural } from "../../base/format.js";
import { pasteableCommand } from "../../base/pasteable-command.js";
import type { RunSummary } from "../../experiment/run-record.js";
import { failureOf, type Verdicts } from "../../experiment/shrink/failure.js";
import { describeFailure } from "../../report/validity-text.js";
import { FILES } from "../../run/files/folder.js";

const REPLAYS_LISTED_MAX = 10;

/** `flags` are those that the scenario does not hold. */
export function replayCommandOf(folder: string, flags: readonly string[] = []): string {
  return pasteableCommand("run", join(folder, FILES.scenario), ...flags);
}

export function shrinkCommandOf(folder: string): string {
  return pasteableCommand("shrink", join(folder, FILES.scenario));
}

/** The line that offers to shrink a saved run. There is none unless the run drew its faults, and failed. */
export function offerToShrink(folder: string, run: Verdicts): string[] {
  const canShrink = failureOf(run) !== undefined && existsSync(join(folder, FILES.drawnScenario));
  return canShrink ? [`To find the fewest faults that fail: ${shrinkCommandOf(folder)}`] : [];
}

/** Says how each run failed, and gives the command that replays it. `listedIn` names the file that has them all. */
export function describeReplays(
  root: string,
  all: ReadonlyArray<{ readonly label: string; readonly runs: readonly RunSummary[] }>,
  listedIn: string,
): string[] {
  const failing = all
    .flatMap(({ label, runs }) =>
      runs
        .filter((run) => run.folder !== null && describeFailure(run) !== undefined)
        .map((run, position) => ({ label, run, position })),
    )
    // Each cell's first failure comes before any cell's second, so that a short list still shows every kind.
    .sort((first, second) => first.position - second.position);
  const lines = failing.slice(0, REPLAYS_LISTED_MAX).flatMap(({ label, run }) => {
    const folder = join(root, run.folder as string);
    return [
      `Seed ${run.seed}${label && ` of ${label}`} ${describeFailure(run)}. To replay it: ${replayCommandOf(folder)}`,
      ...indent(offerToShrink(folder, run)),
    ];
  });
  const rest = failing.length - REPLAYS_LISTED_MAX;
  return rest > 0 ? [...lines, `${listedIn} has the commands for ${plural(rest, "more failing run")}.`] : lines;
}
