import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parse } from "csv-parse/sync";
import { onTestFinished } from "vitest";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const SCRIPT = join(ROOT, "bin/tailrace.js");

/** A folder that is removed when the test ends. */
export function scratchFolder(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "tailrace-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

/** Starts the built command as if it were installed globally, so the commands that it prints begin with `tailrace`. */
export function startCli(args, { cwd = scratchFolder(), env = {}, nodeFlags = [] } = {}) {
  const binFolder = scratchFolder();
  symlinkSync(SCRIPT, join(binFolder, "tailrace"));
  const child = spawn(process.execPath, [...nodeFlags, SCRIPT, ...args], {
    cwd,
    env: { ...process.env, PATH: `${binFolder}${delimiter}${process.env.PATH}`, ...env },
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"]) {
    child[stream].on("data", (chunk) => {
      output[stream] += chunk;
    });
  }
  const done = once(child, "close").then(([code]) => ({ code, ...output }));
  return { child, output, done };
}

export function cli(args, options) {
  return startCli(args, options).done;
}

/** Runs the built command on a scenario object, and returns its result. */
export async function cliResult(scenario, ...args) {
  const cwd = scratchFolder({ "cluster.yaml": JSON.stringify(scenario) });
  const { code, stdout, stderr } = await cli(["run", "--json", ...args], { cwd });
  if (code !== 0) throw new Error(`exit code ${code}: ${stderr}`);
  return JSON.parse(stdout);
}

export function readJson(...path) {
  return JSON.parse(readFileSync(join(...path), "utf8"));
}

export function readCsv(...path) {
  return parse(readFileSync(join(...path)), { columns: true });
}

/** Other people's files, which are not part of the project. Tests that read them skip when they are absent. */
export function sampleFolder(name) {
  const folder = resolve(process.env.TAILRACE_SAMPLES ?? "", name);
  if (process.env.TAILRACE_SAMPLES && existsSync(folder)) return folder;
  console.warn(`Skipping the tests that read ${name}: set TAILRACE_SAMPLES to a folder that holds it.`);
  return undefined;
}
