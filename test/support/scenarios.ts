import { join } from "node:path";
import { InputError } from "../../src/base/problems.js";
import { run } from "../../src/index.js";
import { planRun } from "../../src/run/plan.js";
import { Run } from "../../src/run/run.js";
import { resolveScenario } from "../../src/scenario/load.js";
import { parseOverride } from "../../src/scenario/overrides.js";
import { readCsv, scratchFolder } from "./cli.js";

/** Resolves YAML text, or an object, with `--set` style overrides. */
export function resolve(source, ...sets) {
  const text = typeof source === "string" ? source : JSON.stringify(source);
  return resolveScenario(
    "test.yaml",
    text,
    sets.map((set) => parseOverride(set)),
  );
}

export async function planOf(source, ...sets) {
  return planRun(await resolve(source, ...sets));
}

export async function runReal(source, ...sets) {
  return new Run(await planOf(source, ...sets)).execute();
}

export function runVirtual(source, ...sets) {
  return runReal(source, "runtime.clock=virtual", ...sets);
}

/** The lines of the input error that an action ends in. */
export async function problemsOf(action) {
  try {
    await action();
  } catch (error) {
    if (error instanceof InputError) return error.message.split("\n");
    throw error;
  }
  throw new Error("the input was accepted");
}

export function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

/** A virtual-clock run through the library, with its row for each request. */
export async function runWithRows(scenario, set = {}) {
  const requestsCsv = join(scratchFolder(), "requests.csv");
  const result = await run(scenario, { set: { "runtime.clock": "virtual", ...set }, requestsCsv });
  const asNumbers = (row) =>
    Object.entries(row).map(([name, text]) => [name, /_ms$|_bytes$|^key$/.test(name) ? Number(text) : text]);
  return { result, rows: readCsv(requestsCsv).map((row) => Object.fromEntries(asNumbers(row))) };
}

export function mean(values) {
  return sum(values) / values.length;
}
