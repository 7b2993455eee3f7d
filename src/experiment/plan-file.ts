import { existsSync } from "node:fs";
import { join } from "node:path";
import { valueAt } from "../base/json-path.js";
import { packageVersion } from "../base/package-root.js";
import { InputError } from "../base/problems.js";
import { claimFolder, type Destination, FILES, saveFile } from "../run/files/folder.js";
import { readJson } from "../run/files/json.js";
import type { Grid } from "./grid.js";
import type { Question } from "./question.js";
import type { Study } from "./study/study.js";
import { trialsIn } from "./sweep.js";

/** What a comparison or a study is to run. It is saved first, so that the work can be taken up again. */
export type Errand = { readonly question: Question } | { readonly study: Study };

export function gridsOf(errand: Errand): Grid[] {
  return "question" in errand ? [errand.question.grid] : errand.study.experiments.map(({ question }) => question.grid);
}

export function readErrand(folder: string): Errand {
  const where = join(folder, FILES.plan);
  if (!existsSync(where)) {
    throw new InputError([
      { where: folder, message: `has no ${FILES.plan}. Name the folder of a comparison or a study.` },
    ]);
  }
  const saved = readJson(where);
  const version = valueAt(saved, ["tailrace"]);
  if (version === packageVersion()) return saved as Errand;
  const message = `was not written by Tailrace ${packageVersion()}, and runs of two versions do not mix. Start afresh.`;
  throw new InputError([{ where, message }]);
}

/** A folder is taken up again only if all that it was to run is still wanted, so nothing in it is lost. */
export function claimFolderFor(errand: Errand, destination: Destination, name: string): string {
  const text = `${JSON.stringify({ tailrace: packageVersion(), ...errand })}\n`;
  const { folder } = destination;
  if (folder !== undefined && existsSync(join(folder, FILES.plan))) {
    const earlier = readErrand(folder);
    const wanted = new Set(trialsIn(gridsOf(errand)).map(({ id }) => id));
    if ("study" in earlier === "study" in errand && trialsIn(gridsOf(earlier)).every(({ id }) => wanted.has(id))) {
      saveFile(folder, FILES.plan, text);
      return folder;
    }
  }
  return claimFolder(destination, name, FILES.plan, text);
}
