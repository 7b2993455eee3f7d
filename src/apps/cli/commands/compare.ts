import { specifyComparison } from "../../../experiment/comparison-spec.js";
import { parseAxis, planGrid, SEEDS_BY_DEFAULT } from "../../../experiment/grid.js";
import { readScenarioText } from "../../../scenario/load.js";
import type { ScenarioFlags } from "../scenario-flags.js";
import { overridesOf } from "../scenario-overrides.js";
import { runSweepCommand, type SweepFlags } from "../sweep-command.js";

type CompareFlags = ScenarioFlags & SweepFlags & { vary?: string[]; metric?: string[]; baseline?: string };

export function compareCommand(file: string, flags: CompareFlags): Promise<number> {
  return runSweepCommand(flags, async () => {
    const grid = await planGrid({
      file,
      text: readScenarioText(file),
      overrides: overridesOf(flags),
      axes: (flags.vary ?? []).map(parseAxis),
      seeds: Number(flags.seeds ?? SEEDS_BY_DEFAULT),
    });
    return { question: specifyComparison(grid, flags.metric, flags.baseline) };
  });
}
