import { InputError, quote } from "../../base/problems.js";
import {
  checkTimeLimit,
  isMultipleOf,
  listError,
  type OfflineRequest,
  validateRows,
  type WeightedRequest,
  type Weighting,
  withWeights,
} from "../instance.js";
import { objectiveWithoutWaiting, type Piece, scheduleByRelease, scheduleOf } from "../schedule.js";
import { addTerm, type Constraint, minimize, OBJECTIVE, type Program, type Term, type Variable } from "./solver.js";

const INTEGER_PROGRAM_REQUESTS_MAX = 200;
/** A cell is one time unit of one possible placement. The program has about that many coefficients. */
const CELLS_MAX = 100_000;

export interface IntegerProgramOptions {
  /** Every time in the list must be a multiple of it. 1 by default. */
  readonly unitMs?: number;
  /** True by default, for a lower bound. False keeps requests whole, for the optimum without preemption. */
  readonly split?: boolean;
  /** A minute by default. */
  readonly timeLimitMs?: number;
}

export interface IntegerBound {
  readonly lowerBound: number;
  /** False if time ran out. The lower bound is then still proven, but may be short of the program's optimum. */
  readonly isExact: boolean;
  /** The solution, if exact. Parts of a split request may run at the same time, so only an unsplit one is a schedule. */
  readonly pieces: readonly Piece[];
}

/** A whole request or one part of it, with times in units. */
interface Task {
  readonly request: WeightedRequest;
  readonly release: number;
  readonly length: number;
  readonly firstStart: number;
  readonly lastStart: number;
}

interface Placement {
  readonly task: Task;
  readonly server: number;
  readonly start: number;
}

/**
 * The time-indexed integer program. Splitting turns a request of p units into p parts of one unit, released one after
 * another. Each part's flow counts from the release of the request.
 */
export async function integerProgramBound(
  requests: readonly OfflineRequest[],
  weighting: Weighting,
  { unitMs = 1, split = true, timeLimitMs = 60_000 }: IntegerProgramOptions = {},
): Promise<IntegerBound> {
  checkTimeLimit(timeLimitMs);
  const weighted = withWeights(requests, weighting, INTEGER_PROGRAM_REQUESTS_MAX);
  checkWholeUnits(weighted, unitMs);
  const placements = tasksOf(weighted, unitMs, split).flatMap(placementsOf);
  // The solver's tolerances are absolute, so the objective is scaled to be near 1.
  const scale = objectiveWithoutWaiting(weighted);
  const outcome = await minimize(programOf(placements, unitMs / scale), timeLimitMs);
  if (outcome.status === "infeasible") throw new Error("The solver found no schedule, though one always exists.");
  if (outcome.status === "time-limit") {
    return { lowerBound: scale * Math.max(1, outcome.proven), isExact: false, pieces: [] };
  }
  const pieces = placements
    .filter((_, position) => (outcome.values[position + 1] as number) > 0.5)
    .map(({ task: { request, length }, server, start }) => ({
      request: request.index,
      server,
      startMs: start * unitMs,
      endMs: (start + length) * unitMs,
    }));
  return { lowerBound: scheduleOf(weighted, pieces).objective, isExact: true, pieces };
}

function checkWholeUnits(requests: readonly WeightedRequest[], unitMs: number): void {
  if (!Number.isFinite(unitMs) || unitMs <= 0) {
    throw new InputError([{ where: "time unit", message: `${quote(unitMs)} is not a time above 0 ms.` }]);
  }
  validateRows(requests, ({ releaseMs, processingMs }) => {
    const [field, timeMs] = isMultipleOf(unitMs, releaseMs)
      ? ["processing_ms", processingMs]
      : ["release_ms", releaseMs];
    if (isMultipleOf(unitMs, timeMs)) return undefined;
    return { field, message: `${timeMs} is not a multiple of ${unitMs} ms. Give a time unit that divides every time.` };
  });
}

function tasksOf(requests: readonly WeightedRequest[], unitMs: number, split: boolean): Task[] {
  const inUnits = (timeMs: number): number => Math.round(timeMs / unitMs);
  const horizon =
    Math.max(...requests.map(({ releaseMs }) => inUnits(releaseMs))) +
    requests.reduce((sum, { processingMs }) => sum + inUnits(processingMs), 0);
  // The list schedule is a solution, so a placement that scores worse than it is never needed.
  const ceiling = scheduleByRelease(requests).objective;
  let cellCount = 0;
  return requests.flatMap((request) => {
    const release = inUnits(request.releaseMs);
    const units = inUnits(request.processingMs);
    const lastEnd = Math.min(horizon, release + Math.round(ceiling / request.weight / unitMs));
    const starts = lastEnd - release - units + 1;
    cellCount += request.servers.length * units * (split ? starts + (units - 1) / 2 : starts);
    if (!(cellCount <= CELLS_MAX)) {
      throw listError(
        `the integer program would be over the limit of ${CELLS_MAX.toLocaleString("en-US")} cells. ` +
          "Take fewer requests or a longer time unit, or use the preemptive bound.",
      );
    }
    const length = split ? 1 : units;
    return Array.from({ length: units / length }, (_, part) => ({
      request,
      release,
      length,
      firstStart: release + part,
      lastStart: lastEnd - length,
    }));
  });
}

function placementsOf(task: Task): Placement[] {
  const starts = Array.from({ length: task.lastStart - task.firstStart + 1 }, (_, wait) => task.firstStart + wait);
  return starts.flatMap((start) => task.request.servers.map((server) => ({ task, server, start })));
}

/** Each variable after the objective says whether one placement is taken. */
function programOf(placements: readonly Placement[], scaledUnit: number): Program {
  const variables: Variable[] = [{ least: 1, most: Number.POSITIVE_INFINITY, isInteger: false }];
  const choices = new Map<Task, Term[]>();
  const flows = new Map<Task, Term[]>();
  const cells = new Map<string, Term[]>();
  for (const { task, server, start } of placements) {
    const variable = variables.length;
    variables.push({ least: 0, most: 1, isInteger: true });
    addTerm(choices, task, [variable, 1]);
    addTerm(flows, task, [variable, task.request.weight * scaledUnit * (start + task.length - task.release)]);
    for (let time = start; time < start + task.length; time++) addTerm(cells, `${server} ${time}`, [variable, 1]);
  }
  const atMost = (most: number, terms: Term[]): Constraint => ({ terms, least: Number.NEGATIVE_INFINITY, most });
  const constraints = [
    ...[...choices.values()].map((terms) => ({ terms, least: 1, most: 1 })),
    ...[...flows.values()].map((terms) => atMost(0, [...terms, [OBJECTIVE, -1]])),
    ...[...cells.values()].map((terms) => atMost(1, terms)),
  ];
  return { variables, constraints };
}
