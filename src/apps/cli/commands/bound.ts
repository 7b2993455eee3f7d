import { rmdirSync, rmSync } from "node:fs";
import { join, parse } from "node:path";
import { formatFinely, formatSpan } from "../../../base/format.js";
import { InputError } from "../../../base/problems.js";
import { DURATION, toMs, validateQuantity } from "../../../base/units.js";
import { Pool } from "../../../experiment/pool.js";
import { WEIGHTS } from "../../../model/actor/weight.js";
import type { BoundProgress } from "../../../offline/preemptive/bound.js";
import { readRequestList } from "../../../offline/request-list/read.js";
import { type BoundInput, type BoundResult, METHODS } from "../../../offline/solve.js";
import type { BoundSummary, SavedBound } from "../../../report/bound-files.js";
import { describeBound } from "../../../report/bound-report.js";
import { saveSummary } from "../../../report/write-report.js";
import { toCsv } from "../../../run/files/csv.js";
import { claimFolder, FILES } from "../../../run/files/folder.js";
import { toJson } from "../../../run/files/json.js";
import { RESULT_VERSION } from "../../../run/result.js";
import { unknownChoice } from "../../../scenario/schema/fields.js";
import { EXIT } from "../exit-codes.js";
import { log } from "../log.js";
import { showProgress } from "../progress-line.js";
import { stopSignal } from "../stop-signal.js";

type BoundFlags = Pick<BoundInput, "weight" | "method"> & {
  timeLimit: string;
  unit: string;
  out?: string;
  json?: boolean;
};

function checkFlags({ weight, method, timeLimit, unit }: BoundFlags): void {
  const checks = {
    "--weight": WEIGHTS.includes(weight) ? undefined : unknownChoice(weight, WEIGHTS),
    "--method": METHODS.includes(method) ? undefined : unknownChoice(method, METHODS),
    "--time-limit": validateQuantity(DURATION, timeLimit),
    "--unit": validateQuantity(DURATION, unit),
  };
  const problems = Object.entries(checks).flatMap(([where, message]) => (message ? [{ where, message }] : []));
  if (problems.length > 0) throw new InputError(problems);
}

/** Resolves to undefined if the user interrupts it. */
async function solve(file: string, input: BoundInput): Promise<BoundResult | undefined> {
  const signal = stopSignal();
  const startMs = performance.now();
  let proven = "";
  const onProgress = ({ lowerBound, upperBound }: BoundProgress): void => {
    proven = `: between ${formatFinely(lowerBound)} and ${formatFinely(upperBound)}`;
  };
  const hideProgress = showProgress(() => `Solving for ${formatSpan(performance.now() - startMs)}${proven}`);
  const pool = new Pool(1);
  try {
    const result = await pool.run("bound", input, { signal, onProgress });
    if (!("problems" in result)) return result;
    throw new InputError(result.problems.map((problem) => ({ ...problem, where: `${file}: ${problem.where}` })));
  } catch (error) {
    if (!signal.aborted) throw error;
    console.error(`\nInterrupted${proven}.`);
    return undefined;
  } finally {
    hideProgress();
    await pool.close();
  }
}

export async function boundCommand(file: string, flags: BoundFlags): Promise<number> {
  checkFlags(flags);
  const { weight, method, timeLimit, unit } = flags;
  const { requests, notice } = readRequestList(file);
  log(notice);
  const { name } = parse(file);
  const rows = requests.map(({ releaseMs, processingMs, servers }) => [releaseMs, processingMs, servers.join(" ")]);
  const list = toCsv([["release_ms", "processing_ms", "servers"], ...rows]);
  const folder = claimFolder({ folder: flags.out }, name, FILES.requests, list);

  const startMs = performance.now();
  let result: BoundResult | undefined;
  try {
    result = await solve(file, { requests, weight, method, timeLimitMs: toMs(timeLimit), unitMs: toMs(unit) });
  } finally {
    // Without a result the folder is released, so that the same command can be run again.
    if (result === undefined) rmSync(join(folder, FILES.requests));
    if (result === undefined && flags.out === undefined) rmdirSync(folder);
  }
  if (result === undefined) return EXIT.interrupted;

  const { schedule } = result;
  const summary: BoundSummary = {
    version: RESULT_VERSION,
    name,
    weight,
    method,
    requests: requests.length,
    ...result,
    schedule: schedule && { objective: schedule.objective, pieces: schedule.pieces.length },
    wallSeconds: Number(((performance.now() - startMs) / 1000).toFixed(3)),
  };
  const pieces = (schedule?.pieces ?? []).map(
    ({ request, server, startMs: fromMs, endMs }) => [request + 1, server, fromMs, endMs] as const,
  );
  const saved: SavedBound = { ...summary, pieces };
  try {
    console.error(`Report: ${saveSummary(folder, "bound", saved)}`);
  } finally {
    console.log(flags.json ? toJson(summary) : `\n${describeBound(summary).join("\n")}`);
  }
  return EXIT.done;
}
