import { InputError } from "../../../base/problems.js";
import { builtInStudies, loadStudy } from "../../../experiment/study/load.js";
import { type ErrandFlags, runErrand } from "../errand.js";
import { overridesOf, type ScenarioFlags } from "../scenario-flags.js";

export function reproduceCommand(
  study: string | undefined,
  flags: ScenarioFlags & ErrandFlags & { full?: boolean },
): Promise<number> {
  return runErrand(flags, async () => {
    if (study === undefined) {
      const message = `name a study's file, or one of: ${builtInStudies().join(", ")}.`;
      throw new InputError([{ where: "reproduce", message }]);
    }
    const seeds = flags.seeds === undefined ? undefined : Number(flags.seeds);
    return { study: await loadStudy(study, { full: flags.full ?? false, seeds, overrides: overridesOf(flags) }) };
  });
}
