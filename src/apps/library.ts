import { fileURLToPath } from "node:url";
import { InputError } from "../base/problems.js";
import { runComparison } from "../experiment/compare.js";
import type { Comparison } from "../experiment/comparison.js";
import { specifyComparison } from "../experiment/comparison-spec.js";
import { planGrid, SEEDS_BY_DEFAULT } from "../experiment/grid.js";
import { executeIsolated, needsIsolation } from "../experiment/isolated-run.js";
import { claimFolderFor } from "../experiment/plan-file.js";
import type { SweepProgress } from "../experiment/progress.js";
import { solveInPool } from "../experiment/solve-in-pool.js";
import { checkJobs } from "../experiment/sweep.js";
import { saveSweepResult, writeReport } from "../report/write-report.js";
import { executeRun, runExclusively, saveResult } from "../run/execute-run.js";
import { runsOverNats } from "../run/plan.js";
import type { Result } from "../run/result.js";
import type { Access } from "../runtime/nats/access.js";
import { readScenarioText, resolveScenario } from "../scenario/load.js";
import { type Override, parsePath } from "../scenario/overrides.js";
import type { Scenario, ScenarioInput } from "../scenario/schema/scenario.js";
import { accessFrom } from "./cli/broker-access.js";

const PROGRESS_PERIOD_MS = 500;

/** The path of a scenario file, or a scenario as an object. An object's paths are relative to the working folder. */
type Source = string | URL | ScenarioInput;

interface CommonOptions {
  /** Fields to override, by dotted path, as in `{ "clients.policy": "c3" }`. */
  readonly set?: Readonly<Record<string, unknown>>;
  /** A folder for the results and the report. Without one, nothing is written. */
  readonly out?: string;
  /** Ends the work early. What was measured until then is returned, with the status `interrupted`. */
  readonly signal?: AbortSignal;
}

export interface RunOptions extends CommonOptions {
  /** The path of a CSV file to create, with a row for each request. */
  readonly requestsCsv?: string;
}

export interface CompareOptions extends CommonOptions {
  /** The values to try for each field, as in `{ "clients.policy": ["c3", "tars"] }`. */
  readonly vary?: Readonly<Record<string, readonly unknown[]>>;
  /** Default: 5. */
  readonly seeds?: number;
  /** The figure that ranks the cells, or several figures of which the first does. Default: `latencyMs.p99`. */
  readonly metric?: string | readonly string[];
  /** A varied value, or `PATH=VALUE`. Default: the first policy, or else the first value of the first field. */
  readonly baseline?: string;
  /** Virtual-clock runs in parallel. Default: one for each core. */
  readonly jobs?: number;
  readonly onProgress?: (progress: SweepProgress) => void;
}

/**
 * Runs one scenario. Bad input rejects with an `InputError`. A run that breaks still resolves, with the status
 * `broken`. Concurrent calls run one after another, so that they do not distort each other.
 */
export async function run(source: Source, options: RunOptions = {}): Promise<Result> {
  const { out, signal, requestsCsv } = options;
  const { file, text } = readSource(source);
  const loaded = await resolveScenario(file, text, overridesFrom(options));
  const access = runsOverNats(loaded.scenario) ? accessFor(loaded.scenario) : undefined;
  const destination = out === undefined ? undefined : { folder: out };
  return runExclusively(async () => {
    const solve = solveInPool({ signal });
    const execute = needsIsolation(loaded) ? executeIsolated : executeRun;
    const settings = { access, signal, destination, requestsCsv, solve };
    const { result, folder } = await execute(loaded, settings);
    if (folder !== undefined) {
      saveResult(folder, result);
      writeReport(folder, "result", result);
    }
    return result;
  });
}

/** Runs every combination of the varied fields on the same seeds, and ranks them. Reusing an `out` folder resumes. */
export async function compare(source: Source, options: CompareOptions = {}): Promise<Comparison> {
  const { vary = {}, seeds = SEEDS_BY_DEFAULT, out, signal, onProgress } = options;
  const axes = Object.entries(vary).map(([path, values]) => {
    const where = `vary ${path}`;
    return { path, values: toPlainData(values, where) as unknown[], where };
  });
  const jobs = checkJobs(options.jobs);
  const grid = await planGrid({ ...readSource(source), overrides: overridesFrom(options), axes, seeds });
  const spec = specifyComparison(grid, options.metric, options.baseline);
  const root = out === undefined ? undefined : claimFolderFor({ question: spec }, { folder: out }, "");
  let reportProgress = (): void => {};
  const ticker = setInterval(() => reportProgress(), PROGRESS_PERIOD_MS);
  const onStart = (progress: () => SweepProgress): void => {
    reportProgress = (): void => onProgress?.(progress());
  };
  const comparison = await runComparison(spec, { root, jobs, signal, accessFor, onStart }).finally(() =>
    clearInterval(ticker),
  );
  if (root !== undefined) saveSweepResult(root, comparison);
  reportProgress();
  return comparison;
}

/** Credentials come from the environment. */
function accessFor({ runtime }: Scenario): Access | undefined {
  return accessFrom({}, runtime.nats);
}

function readSource(source: Source): { file: string; text: string } {
  if (typeof source === "string" || source instanceof URL) {
    const file = source instanceof URL ? fileURLToPath(source) : source;
    return { file, text: readScenarioText(file) };
  }
  return { file: "scenario", text: JSON.stringify(toPlainData(source, "scenario") ?? null, null, 1) };
}

function overridesFrom({ set = {} }: CommonOptions): Override[] {
  return Object.entries(set).map(([field, value]) => {
    const [where, path] = [`set ${field}`, parsePath(field)];
    if (path === undefined)
      throw new InputError([{ where, message: "expected a dotted path, such as clients.policy." }]);
    return { path, value: toPlainData(value, where) ?? undefined, where };
  });
}

/** A JSON copy of the value, as it would be read from a file. */
function toPlainData(value: unknown, where: string): unknown {
  const text = JSON.stringify(value, (_key, inner: unknown) => {
    if (typeof inner !== "function") return inner;
    const message =
      "holds a function, which cannot be sent to other threads. Put a plug-in in its own file, and give its path.";
    throw new InputError([{ where, message }]);
  });
  return text === undefined ? undefined : JSON.parse(text);
}
