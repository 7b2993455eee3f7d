import { InputError, type Problem, quote } from "../base/problems.js";
import { WEIGHT_OF, WEIGHTS, type Weight } from "../model/actor/weight.js";

export const REQUESTS_MAX = 100_000;
export const SERVER_NUMBER_MAX = 1024;
/** Together these keep every weight, deadline and sum far from overflow. Unix time in ms fits. */
const TIME_MS_MAX = 1e13;
const PROCESSING_MS_MIN = 1e-6;
const WEIGHT_MIN = 1e-50;
const WEIGHT_MAX = 1e50;

export interface OfflineRequest {
  readonly releaseMs: number;
  readonly processingMs: number;
  /** The replicas that can serve it, numbered from 1. */
  readonly servers: readonly number[];
}

/** The name of a weight function, or one weight for each request. */
export type Weighting = Weight | readonly number[];

export interface WeightedRequest extends OfflineRequest {
  /** Its position in the caller's list, from 0. */
  readonly index: number;
  readonly weight: number;
}

export type RowProblem = Required<Pick<Problem, "field" | "message">>;

export function rowName(index: number): string {
  return `row ${index + 1}`;
}

export function listError(message: string): InputError {
  return new InputError([{ where: "request list", message }]);
}

export function tooManyRequests(requestsMax: number): string {
  return `the list is over the limit of ${requestsMax.toLocaleString("en-US")} requests. Take a shorter part of it.`;
}

/** Throws an InputError that names every bad row, counting from 1. */
export function checkRequests(requests: readonly OfflineRequest[], requestsMax = REQUESTS_MAX): void {
  if (requests.length === 0) throw listError("there are no requests. Give at least one.");
  if (requests.length > requestsMax) {
    throw new InputError([{ where: rowName(requestsMax), message: tooManyRequests(requestsMax) }]);
  }
  validateRows(requests, validateRequest);
}

export function validateRows<Row>(rows: readonly Row[], validateRow: (row: Row) => RowProblem | undefined): void {
  const problems = rows.flatMap((row, index) => {
    const problem = validateRow(row);
    return problem === undefined ? [] : [{ where: rowName(index), ...problem }];
  });
  if (problems.length > 0) throw new InputError(problems);
}

export function validateRequest({ releaseMs, processingMs, servers }: OfflineRequest): RowProblem | undefined {
  const outside = (field: string, timeMs: number, leastMs: number): RowProblem => ({
    field,
    message: `${quote(timeMs)} is not a time from ${leastMs} to ${TIME_MS_MAX.toExponential()} ms.`,
  });
  if (!isWithin(releaseMs, 0, TIME_MS_MAX)) return outside("release_ms", releaseMs, 0);
  if (!isWithin(processingMs, PROCESSING_MS_MIN, TIME_MS_MAX)) {
    return outside("processing_ms", processingMs, PROCESSING_MS_MIN);
  }
  if (servers.length === 0) return { field: "servers", message: "no server is listed. Give at least one." };
  const seen = new Set<number>();
  for (const server of servers) {
    if (!Number.isInteger(server) || !isWithin(server, 1, SERVER_NUMBER_MAX)) {
      return { field: "servers", message: `${quote(server)} is not a server number from 1 to ${SERVER_NUMBER_MAX}.` };
    }
    if (seen.has(server)) return { field: "servers", message: `server ${server} is listed twice. List it once.` };
    seen.add(server);
  }
  return undefined;
}

/** Validates the requests and their weights, and pairs them. Every method calls this first. */
export function withWeights(
  requests: readonly OfflineRequest[],
  weighting: Weighting,
  requestsMax = REQUESTS_MAX,
): WeightedRequest[] {
  checkRequests(requests, requestsMax);
  const weights = weightsOf(requests, weighting);
  return requests.map(({ releaseMs, processingMs, servers }, index) => ({
    releaseMs,
    processingMs,
    servers,
    index,
    weight: weights[index] as number,
  }));
}

function weightsOf(requests: readonly OfflineRequest[], weighting: Weighting): readonly number[] {
  const refuse = (message: string): InputError => new InputError([{ where: "weight", message }]);
  if (typeof weighting === "string") {
    if (!WEIGHTS.includes(weighting))
      throw refuse(`${quote(weighting)} is unknown. Use one of: ${WEIGHTS.join(", ")}.`);
    return requests.map(({ processingMs }) => WEIGHT_OF[weighting](processingMs));
  }
  if (weighting.length !== requests.length) {
    throw refuse(`there are ${weighting.length} weights for ${requests.length} requests. Give one for each.`);
  }
  validateRows(weighting, (weight) =>
    isWithin(weight, WEIGHT_MIN, WEIGHT_MAX)
      ? undefined
      : { field: "weight", message: `${quote(weight)} is not a number from ${WEIGHT_MIN} to ${WEIGHT_MAX}.` },
  );
  return weighting;
}

/** Allows for the rounding in decimal fractions: 0.3 is a multiple of 0.1. */
export function isMultipleOf(unitMs: number, timeMs: number): boolean {
  const units = timeMs / unitMs;
  return Math.abs(units - Math.round(units)) <= 8 * Number.EPSILON * units;
}

export function checkTimeLimit(timeLimitMs: number): void {
  if (timeLimitMs >= 0) return;
  throw new InputError([{ where: "time limit", message: `${quote(timeLimitMs)} is not a time of 0 ms or more.` }]);
}

function isWithin(value: number, least: number, most: number): boolean {
  return Number.isFinite(value) && value >= least && value <= most;
}
