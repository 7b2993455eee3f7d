import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "yaml";
import type { Result } from "../controller/result.js";
import { messageOf } from "../runtime/errors.js";
import { InputError } from "../scenario/problems.js";
import type { Scenario } from "../scenario/schema/scenario.js";

const RESULT_FILE = "result.json";
const SCENARIO_FILE = "scenario.yaml";

/**
 * Claims a folder for a run's results before the run starts, by writing its scenario there.
 * A folder that another run has claimed is never used, even if that run is still going.
 */
export function claimFolder(requested: string | undefined, scenario: Scenario): string {
  const where = requested === undefined ? "runs" : `--out ${requested}`;
  const base = requested ?? join("runs", `${timestamp(new Date())}-${slug(scenario.name)}`);
  try {
    if (tryClaim(base, scenario)) return base;
    for (let copy = 2; requested === undefined; copy++) {
      if (tryClaim(`${base}-${copy}`, scenario)) return `${base}-${copy}`;
    }
  } catch (error) {
    throw new InputError([
      { where, message: `cannot write results there: ${messageOf(error)}. Choose another --out.` },
    ]);
  }
  const message = `it already holds a run's ${RESULT_FILE} or ${SCENARIO_FILE}. Choose another folder, or remove that one.`;
  throw new InputError([{ where, message }]);
}

export function saveResult(folder: string, result: Result): string {
  const file = join(folder, RESULT_FILE);
  // Renamed into place, so that a reader never sees half a file.
  writeFileSync(`${file}.partial`, `${JSON.stringify(result, null, 2)}\n`);
  renameSync(`${file}.partial`, file);
  return file;
}

function tryClaim(folder: string, scenario: Scenario): boolean {
  mkdirSync(folder, { recursive: true });
  if (existsSync(join(folder, RESULT_FILE))) return false;
  return writeIfAbsent(join(folder, SCENARIO_FILE), stringify(scenario, { aliasDuplicateObjects: false }));
}

export function writeIfAbsent(file: string, text: string): boolean {
  try {
    writeFileSync(file, text, { flag: "wx" });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    throw error;
  }
}

/** Local time, in a form that sorts and that every file system takes. */
function timestamp(date: Date): string {
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replace("T", "-").replaceAll(":", "");
}

function slug(name: string): string {
  return (
    name
      .replace(/[^\p{L}\p{N}_-]+/gu, "-")
      .replace(/^-+|-+$/g, "")
      .slice(0, 48) || "scenario"
  );
}
