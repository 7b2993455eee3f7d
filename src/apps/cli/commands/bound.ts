import { rmdirSync, rmSync } from "node:fs";
import { join, parse } from "node:path";
import { InputError, printable } from "../../../base/problems.js";
import { DURATION, faultOf, toMs } from "../../../base/units.js";
import { Pool } from "../../../experiment/pool.js";
import { WEIGHTS } from "../../../model/actor/weight.js";
import type { BoundProgress } from "../../../offline/preemptive/bound.js";
import { readRequestList } from "../../../offline/request-list/read.js";
import { type BoundInput, type BoundResult, METHODS } from "../../../offline/solve.js";
import type { BoundSummary, SavedBound } from "../../../report/bound-files.js";
import { describeBound } from "../../../report/bound-report.js";
import { formatFinely, formatSpan } from "../../../report/format.js";
import { writeReport } from "../../../report/write-report.js";
import { toCsv } from "../../../run/files/csv.js";
import { claimFolder, FILES, saveFile } from "../../../run/files/folder.js";
import { toJson } from "../../../run/files/json.js";
import { RESULT_VERSION } from "../../../run/result.js";
import { unknownChoice } from "../../../scenario/schema/fields.js";
import { EXIT } from "../exit-codes.js";
import { showProgress } from "../progress-line.js";
import { stopSignal } from "../stop-signal.js";

type BoundFlags = Pick<BoundInput, "weight" | "method"> & {
  timeLimit: string;
  unit: string;
  out?: string;
  json?: boolean;
};

function checkFlags({ weight, method, timeLimit, unit }: BoundFlags): void {
  const faults = {
    "--weight": WEIGHTS.includes(weight) ? undefined : unknownChoice(weight, WEIGHTS),
    "--method": METHODS.includes(method) ? undefined : unknownChoice(method, METHODS),
    "--time-limit": faultOf(DURATION, timeLimit),
    "--unit": faultOf(DURATION, unit),
  };
  const problems = Object.entries(faults).flatMap(([where, message]) =>
    message === undefined ? [] : [{ where, message }],
  );
  if (problems.length > 0) throw new InputError(problems);
}

/** Undefined if it was interrupted. */
async function solve(file: string, question: BoundInput): Promise<BoundResult | undefined> {
  const signal = stopSignal();
  const startMs = performance.now();
  let proven = "";
  const onNews = ({ lowerBound, upperBound }: BoundProgress): void => {
    proven = `: between ${formatFinely(lowerBound)} and ${formatFinely(upperBound)}`;
  };
  const hideProgress = showProgress(() => `Solving for ${formatSpan(performance.now() - startMs)}${proven}`);
  const pool = new Pool(1);
  try {
    const answer = await pool.run("bound", question, { signal, onProgress: onNews });
    if (!("problems" in answer)) return answer;
    throw new InputError(answer.problems.map((problem) => ({ ...problem, where: `${file}: ${problem.where}` })));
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
  const { weight, method } = flags;
  const { requests, notice } = readRequestList(file);
  console.error(printable(notice));
  const { name } = parse(file);
  const rows = requests.map(({ releaseMs, processingMs, servers }) => [releaseMs, processingMs, servers.join(" ")]);
  const list = toCsv([["release_ms", "processing_ms", "servers"], ...rows]);
  const folder = claimFolder({ folder: flags.out }, name, FILES.requests, list);

  const startMs = performance.now();
  let answer: BoundResult | undefined;
  try {
    answer = await solve(file, {
      requests,
      weight,
      method,
      timeLimitMs: toMs(flags.timeLimit),
      unitMs: toMs(flags.unit),
    });
  } finally {
    // With no answer the folder is given up, so that the command can be tried again as it is.
    if (answer === undefined) rmSync(join(folder, FILES.requests));
    if (answer === undefined && flags.out === undefined) rmdirSync(folder);
  }
  if (answer === undefined) return EXIT.interrupted;

  const { schedule } = answer;
  const summary: BoundSummary = {
    version: RESULT_VERSION,
    name,
    weight,
    method,
    requests: requests.length,
    ...answer,
    schedule: schedule && { objective: schedule.objective, pieces: schedule.pieces.length },
    wallSeconds: Number(((performance.now() - startMs) / 1000).toFixed(3)),
  };
  const pieces = (schedule?.pieces ?? []).map(
    ({ request, server, startMs: fromMs, endMs }) => [request + 1, server, fromMs, endMs] as const,
  );
  const saved: SavedBound = { ...summary, pieces };
  try {
    saveFile(folder, FILES.bound, `${toJson(saved)}\n`);
    console.error(`Report: ${writeReport(folder, "bound", saved)}`);
  } finally {
    console.log(flags.json ? toJson(summary) : `\n${describeBound(summary).join("\n")}`);
  }
  return EXIT.done;
}
