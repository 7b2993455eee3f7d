import { existsSync } from "node:fs";
import { join } from "node:path";
import { valueAt } from "../base/json-path.js";
import { packageVersion } from "../base/package-root.js";
import { InputError } from "../base/problems.js";
import { claimFolder, type Destination, FILES, saveFile } from "../run/files/folder.js";
import { readJson } from "../run/files/json.js";
import type { ComparisonSpec } from "./comparison-spec.js";
import type { Grid } from "./grid.js";
import type { Study } from "./study/study.js";
import { plannedRunsIn } from "./sweep.js";

/** What a comparison or a study is to run. It is saved first, so that the work can be taken up again. */
export type SweepPlan = { readonly question: ComparisonSpec } | { readonly study: Study };

export function gridsOf(sweepPlan: SweepPlan): Grid[] {
  return "question" in sweepPlan
    ? [sweepPlan.question.grid]
    : sweepPlan.study.experiments.map(({ question }) => question.grid);
}

export function readSweepPlan(folder: string): SweepPlan {
  const where = join(folder, FILES.plan);
  if (!existsSync(where)) {
    throw new InputError([
      { where: folder, message: `has no ${FILES.plan}. Name the folder of a comparison or a study.` },
    ]);
  }
  const saved = readJson(where);
  const version = valueAt(saved, ["tailrace"]);
  if (version === packageVersion()) return saved as SweepPlan;
  const message = `was not written by Tailrace ${packageVersion()}, and runs of two versions do not mix. Start afresh.`;
  throw new InputError([{ where, message }]);
}

/** A folder is taken up again only if all that it was to run is still wanted, so nothing in it is lost. */
export function claimFolderFor(sweepPlan: SweepPlan, destination: Destination, name: string): string {
  const text = `${JSON.stringify({ tailrace: packageVersion(), ...sweepPlan })}\n`;
  const { folder } = destination;
  if (folder !== undefined && existsSync(join(folder, FILES.plan))) {
    const earlier = readSweepPlan(folder);
    const wanted = new Set(plannedRunsIn(gridsOf(sweepPlan)).map(({ id }) => id));
    if (
      "study" in earlier === "study" in sweepPlan &&
      plannedRunsIn(gridsOf(earlier)).every(({ id }) => wanted.has(id))
    ) {
      saveFile(folder, FILES.plan, text);
      return folder;
    }
  }
  return claimFolder(destination, name, FILES.plan, text);
}
