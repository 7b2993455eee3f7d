import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join, parse } from "node:path";
import { stringify } from "yaml";
import { messageOf } from "../../base/errors.js";
import { makeFolder, replaceFile } from "../../base/file-system.js";
import { InputError } from "../../base/problems.js";
import { mapPluginPaths } from "../../scenario/plugins/fields.js";
import type { Runnable } from "../plan.js";

export const FILES = {
  scenario: "scenario.yaml",
  drawnScenario: "drawn-faults.yaml",
  result: "result.json",
  histogramLog: "latency.hlog",
  history: "history.edn",
  traceEvents: "trace-events.json",
  plan: "plan.json",
  comparison: "comparison.json",
  study: "study.json",
  requests: "request-list.csv",
  bound: "bound.json",
  measurements: "fit-measurements.csv",
  fit: "fit.json",
  searchPlan: "search-plan.json",
  search: "search.json",
  shrink: "shrink.json",
  report: "report.html",
} as const;

/** Where to save results. An undefined folder means a new one under `runs/`. */
export interface Destination {
  readonly folder: string | undefined;
}

/**
 * Claims a folder before anything starts, by creating the file that says what will run there. A folder that is already
 * claimed is never used, even if it has no results yet.
 */
export function claimFolder({ folder: requested }: Destination, name: string, file: string, text: string): string {
  const where = requested === undefined ? "runs" : `--out ${requested}`;
  const refuse = (message: string): InputError => new InputError([{ where, message }]);
  const base = requested ?? join("runs", `${timestamp(new Date())}-${slug(name)}`);
  const tryClaim = (folder: string): boolean => {
    makeFolder(folder);
    const markers = [FILES.scenario, FILES.result, FILES.plan, FILES.requests, FILES.measurements, FILES.searchPlan];
    return !markers.some((marker) => existsSync(join(folder, marker))) && writeIfAbsent(join(folder, file), text);
  };
  try {
    if (tryClaim(base)) return base;
    for (let copy = 2; requested === undefined; copy++) {
      if (tryClaim(`${base}-${copy}`)) return `${base}-${copy}`;
    }
  } catch (error) {
    throw refuse(`cannot write results there: ${messageOf(error)}. Choose another --out.`);
  }
  throw refuse("it already holds other results. Choose another folder, or remove that one.");
}

/** The saved scenario points to copies of its plug-ins, so it runs the same code even if the originals change. */
export function scenarioText(scenario: Runnable["scenario"]): string {
  return toYaml(withCopies(scenario).saved);
}

/** For a scenario whose list of faults has taken the place of chaos, so that the file does not mention it. */
export function listedScenarioText({ chaos: _none, ...scenario }: Runnable["scenario"]): string {
  return scenarioText(scenario as Runnable["scenario"]);
}

/** `originals` has the plug-in behind each copy. Files of one name in different folders get numbered copies. */
function withCopies(scenario: Runnable["scenario"]): {
  saved: object;
  originals: Map<string, { path: string; role: string }>;
} {
  const saved = structuredClone(scenario);
  const originals = new Map<string, { path: string; role: string }>();
  // Windows and macOS ignore the case of a file's name.
  const isTaken = (copy: string, path: string): boolean =>
    [...originals].some(([other, original]) => other.toLowerCase() === copy.toLowerCase() && original.path !== path);
  mapPluginPaths(saved, (path, role) => {
    const name = slug(parse(path).name).replace(new RegExp(`-${role}$`), "");
    let copy = `./${name}-${role}.cjs`;
    for (let count = 2; isTaken(copy, path); count++) copy = `./${name}-${count}-${role}.cjs`;
    originals.set(copy, { path, role });
    return copy;
  });
  return { saved, originals };
}

function savePlugins(folder: string, { scenario, plugins }: Runnable): void {
  for (const [copy, { path, role }] of withCopies(scenario).originals) {
    const plugin = plugins.find((one) => one.path === path && one.role === role);
    if (plugin !== undefined) saveFile(folder, copy, plugin.code);
  }
}

export function claimRunFolder(destination: Destination, runnable: Runnable): string {
  const folder = claimFolder(destination, runnable.scenario.name, FILES.scenario, scenarioText(runnable.scenario));
  savePlugins(folder, runnable);
  return folder;
}

/** Returns the file's path. */
export function saveScenario(folder: string, runnable: Runnable): string {
  savePlugins(folder, runnable);
  return saveFile(folder, FILES.scenario, scenarioText(runnable.scenario));
}

/** Removes the claim on a folder, so that a run can be repeated in it. */
export function releaseRunFolder(folder: string): void {
  for (const name of [FILES.scenario, FILES.histogramLog, FILES.history]) rmSync(join(folder, name), { force: true });
}

export function toYaml(value: unknown): string {
  return stringify(value, { aliasDuplicateObjects: false });
}

/** Writes a temporary file and renames it, so that a reader never sees half a file. */
export function saveFile(folder: string, name: string, text: string): string {
  const file = join(folder, name);
  writeFileSync(`${file}.partial`, text);
  replaceFile(`${file}.partial`, file);
  return file;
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

export function slug(name: string): string {
  const hyphenated = name.replace(/[^\p{L}\p{N}_-]+/gu, "-").replace(/^-+|-+$/g, "");
  return hyphenated.slice(0, 48) || "scenario";
}
