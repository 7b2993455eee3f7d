import { existsSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { buildId } from "../base/package-root.js";
import { InputError } from "../base/problems.js";
import { claimFolder, type Destination, FILES, saveFile } from "../run/files/folder.js";
import { damagedFileError, readSaved } from "../run/files/json.js";
import { declarationsOf } from "../runtime/plugins/catalogue.js";
import { fillDefaults } from "../scenario/fill-defaults.js";
import { scenarioSchemaFor } from "../scenario/schema/scenario.js";
import { type ComparisonSpec, comparisonSpecSchema } from "./comparison-spec.js";
import { digestOf, digestOfCell, type Grid, type GridCell } from "./grid.js";
import { savedRunRecord } from "./run-job.js";
import { type Study, studyPlanSchema } from "./study/study.js";
import { plannedRunsIn } from "./sweep.js";

/** What a comparison or a study is to run. It is saved as `plan.json` first, so that the work can be resumed. */
export type SweepPlan = { readonly question: ComparisonSpec } | { readonly study: Study };
/** `tailrace` is the build that made the folder's runs. */
type SavedPlan = SweepPlan & { readonly tailrace: string };

const savedPlanSchema = z
  .object({ tailrace: z.string(), question: comparisonSpecSchema.optional(), study: studyPlanSchema.optional() })
  .refine((plan) => "question" in plan !== "study" in plan, { path: ["question"] }) as z.ZodType<SavedPlan>;

export function gridsOf(plan: SweepPlan): Grid[] {
  return "question" in plan ? [plan.question.grid] : plan.study.experiments.map(({ question }) => question.grid);
}

const cellsOf = (plan: SweepPlan): GridCell[] => gridsOf(plan).flatMap(({ cells }) => cells);

/** Gives a saved cell the defaults of any scenario fields that were added since, and keeps its runs' folder names. */
function withCurrentDefaults(cell: GridCell, file: string): GridCell {
  const catalogue = declarationsOf(cell.plugins);
  const parsed = scenarioSchemaFor(catalogue).safeParse(cell.scenario);
  if (!parsed.success)
    throw damagedFileError(file, `a scenario is invalid at ${parsed.error.issues[0]?.path.join(".")}`);
  const scenario = fillDefaults(parsed.data, cell.scenario.name, catalogue);
  return { ...cell, scenario, digest: cell.digest ?? digestOfCell(cell) };
}

function hasRunsLeft(plan: SweepPlan, root: string): boolean {
  return plannedRunsIn(gridsOf(plan)).some((run) => !savedRunRecord({ run, root, figurePaths: [] }, "study" in plan));
}

/** Any build opens a finished folder. None adds to another's runs, since a change of model would skew the ranking. */
function mixedVersionsError(file: string, version: string): InputError {
  const message = `Tailrace ${version} began these runs, and runs of two builds do not mix. Go on with ${version}, or start in a new folder.`;
  return new InputError([{ where: file, message }]);
}

export function readSweepPlan(folder: string): SweepPlan {
  const file = join(folder, FILES.plan);
  if (!existsSync(file)) {
    const message = `has no ${FILES.plan}. Name the folder of a comparison or a study.`;
    throw new InputError([{ where: folder, message }]);
  }
  const plan = readSaved(file, savedPlanSchema);
  if (!hasRunsLeft(plan, folder)) return plan;
  if (plan.tailrace !== buildId()) throw mixedVersionsError(file, plan.tailrace);
  for (const grid of gridsOf(plan)) grid.cells = grid.cells.map((cell) => withCurrentDefaults(cell, file));
  return plan;
}

/** Sets the digests of the plan's cells so that they find the earlier plan's runs. False if some run would be left out. */
function adoptRuns(plan: SweepPlan, earlier: SweepPlan, file: string): boolean {
  const plugins = new Set(cellsOf(plan).map((cell) => digestOf(cell.plugins)));
  // This comes first so that no plug-in is evaluated that the user did not name.
  if (!cellsOf(earlier).every((cell) => plugins.has(digestOf(cell.plugins)))) return false;
  const upgraded = cellsOf(earlier).map((cell) => withCurrentDefaults(cell, file));
  const savedDigests = new Map(upgraded.map((cell) => [digestOfCell(cell), cell.digest]));
  for (const cell of cellsOf(plan)) cell.digest = savedDigests.get(digestOfCell(withCurrentDefaults(cell, file)));
  const wanted = new Set(plannedRunsIn(gridsOf(plan)).map(({ id }) => id));
  return plannedRunsIn(gridsOf(earlier)).every(({ id }) => wanted.has(id));
}

/** Claims a new folder, or reuses one whose planned runs are all part of this plan, so that nothing in it is lost. */
export function claimFolderFor(plan: SweepPlan, destination: Destination, name: string): string {
  const textOf = (tailrace: string): string => `${JSON.stringify({ tailrace, ...plan })}\n`;
  const { folder } = destination;
  if (folder !== undefined && existsSync(join(folder, FILES.plan))) {
    const file = join(folder, FILES.plan);
    const earlier = readSaved(file, savedPlanSchema);
    if ("study" in earlier === "study" in plan && adoptRuns(plan, earlier, file)) {
      const { tailrace: version } = earlier;
      if (version !== buildId()) throw mixedVersionsError(file, version);
      saveFile(folder, FILES.plan, textOf(version));
      return folder;
    }
  }
  return claimFolder(destination, name, FILES.plan, textOf(buildId()));
}
