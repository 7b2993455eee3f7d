import { existsSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../base/errors.js";
import { valueAt } from "../base/json-path.js";
import { InputError, quote } from "../base/problems.js";
import type { Comparison } from "../experiment/comparison.js";
import type { StudyResult } from "../experiment/study/study.js";
import { type Row, toCsv } from "../run/files/csv.js";
import { FILES, saveFile } from "../run/files/folder.js";
import { readJson, toJson } from "../run/files/json.js";
import { withLaterFields } from "../run/files/later-fields.js";
import { RESULT_VERSION, type Result } from "../run/result.js";
import { boundTables, type SavedBound } from "./bound-files.js";
import { boundReport } from "./bound-report.js";
import { comparisonReport } from "./comparison-report.js";
import { comparisonTables, studyTables } from "./comparison-tables.js";
import { runReport } from "./run-report.js";
import { runTables } from "./run-tables.js";
import { studyReport } from "./study-report.js";

// A report and its CSV files are made from a folder's one JSON file, and from nothing else.

interface Views {
  readonly report: string;
  readonly tables: Record<string, Row[]>;
}

const VIEWS = {
  study: (study: StudyResult): Views => ({ report: studyReport(study), tables: studyTables(study) }),
  comparison: (saved: Comparison): Views => ({ report: comparisonReport(saved), tables: comparisonTables(saved) }),
  bound: (saved: SavedBound): Views => ({ report: boundReport(saved), tables: boundTables(saved) }),
  result: (result: Result): Views => ({ report: runReport(result), tables: runTables(result) }),
};
type Kind = keyof typeof VIEWS;
type Saved<Of extends Kind> = Parameters<(typeof VIEWS)[Of]>[0];

function save(folder: string, { report, tables }: Views): string {
  for (const [name, rows] of Object.entries(tables)) saveFile(folder, name, toCsv(rows));
  return saveFile(folder, FILES.report, report);
}

/** Returns the report's path. */
export function writeReport<Of extends Kind>(folder: string, kind: Of, saved: Saved<Of>): string {
  return save(folder, VIEWS[kind](saved as never));
}

/** Returns the report's path. */
export function saveSweepResult(folder: string, findings: Comparison | StudyResult): string {
  const kind = "claims" in findings ? "study" : "comparison";
  saveFile(folder, FILES[kind], `${toJson(findings)}\n`);
  return writeReport(folder, kind, findings);
}

/** Makes a folder's report and CSV files again, and returns the report's path. */
export function rebuildReport(folder: string): string {
  const kind = (Object.keys(VIEWS) as Kind[]).find((name) => existsSync(join(folder, FILES[name])));
  if (kind === undefined) {
    const files = `${FILES.result}, ${FILES.comparison}, ${FILES.study} or ${FILES.bound}`;
    const fix = existsSync(join(folder, FILES.plan)) ? "Finish it first, with --resume." : "Name a folder of results.";
    throw new InputError([{ where: folder, message: `has no ${files}. ${fix}` }]);
  }
  const where = join(folder, FILES[kind]);
  const saved = readJson(where);
  const version = valueAt(saved, ["version"]);
  if (version !== RESULT_VERSION) {
    const message = `this Tailrace reads version ${RESULT_VERSION}, not ${quote(version)}. Upgrade it, or check the folder.`;
    throw new InputError([{ where, message }]);
  }
  let views: Views;
  try {
    views = VIEWS[kind]((kind === "result" ? withLaterFields(saved as Result) : saved) as never);
  } catch (error) {
    throw new InputError([{ where, message: `is not as Tailrace wrote it: ${messageOf(error)}.` }]);
  }
  return save(folder, views);
}
