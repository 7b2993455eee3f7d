import { parseAxis, planGrid, SEEDS_BY_DEFAULT } from "../../../experiment/grid.js";
import { poseQuestion } from "../../../experiment/question.js";
import { readScenarioText } from "../../../scenario/load.js";
import { type ErrandFlags, runErrand } from "../errand.js";
import { overridesOf, type ScenarioFlags } from "../scenario-flags.js";

type CompareFlags = ScenarioFlags & ErrandFlags & { vary?: string[]; metric?: string; baseline?: string };

export function compareCommand(file: string, flags: CompareFlags): Promise<number> {
  return runErrand(flags, async () => {
    const grid = await planGrid({
      file,
      text: readScenarioText(file),
      overrides: overridesOf(flags),
      axes: (flags.vary ?? []).map(parseAxis),
      seeds: Number(flags.seeds ?? SEEDS_BY_DEFAULT),
    });
    return { question: poseQuestion(grid, flags.metric, flags.baseline) };
  });
}
