import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { type ExecuteOptions, executeRun, saveResult } from "../run/execute-run.js";
import { FILES } from "../run/files/folder.js";
import { withLaterFields } from "../run/files/later-fields.js";
import type { Result } from "../run/result.js";
import type { PlannedRun } from "./grid.js";
import { type RunRecord, runRecordOf } from "./run-record.js";

export interface Assignment {
  readonly trial: PlannedRun;
  /** The comparison's folder. Without one, nothing is saved. */
  readonly root: string | undefined;
  readonly figurePaths: readonly string[];
}

/** What an earlier attempt saved, if that run went to its end. */
export function savedOutcome({ trial, root, figurePaths }: Assignment): RunRecord | undefined {
  const file = root === undefined ? undefined : join(root, trial.folder, FILES.result);
  if (file === undefined || !existsSync(file)) return undefined;
  try {
    const result = withLaterFields(JSON.parse(readFileSync(file, "utf8")) as Result);
    return result.status === "complete" ? runRecordOf(result, trial.folder, figurePaths) : undefined;
  } catch {
    // A power cut can leave a file that is there but empty.
    return undefined;
  }
}

export async function makeTrial({ trial, root, figurePaths }: Assignment, options: ExecuteOptions): Promise<RunRecord> {
  const destination = root === undefined ? undefined : { folder: join(root, trial.folder) };
  if (destination !== undefined) rmSync(destination.folder, { recursive: true, force: true });
  const { result, folder } = await executeRun(trial, { ...options, destination });
  if (folder !== undefined) saveResult(folder, result);
  return runRecordOf(result, folder === undefined ? null : trial.folder, figurePaths);
}
