import { type OfflineRequest, type WeightedRequest, type Weighting, withWeights } from "../instance.js";
import { objectiveWithoutWaiting } from "../schedule.js";
import { addTerm, type Constraint, minimize, OBJECTIVE, type Program, type Term, type Variable } from "./solver.js";

const LINEAR_PROGRAM_REQUESTS_MAX = 40;

/** A release or a deadline, at releaseMs + slope × objective. */
interface ParametricTime {
  readonly request: WeightedRequest;
  readonly slope: number;
}

/**
 * The preemptive optimum by linear programming, as a cross-check of `preemptiveBound` on small lists. Between two
 * milestones, releases and deadlines keep their order, so the least objective there is a linear program. A binary
 * search finds the first such range that has a solution.
 */
export async function linearProgramBound(requests: readonly OfflineRequest[], weighting: Weighting): Promise<number> {
  const given = withWeights(requests, weighting, LINEAR_PROGRAM_REQUESTS_MAX);
  // The solver's tolerances are absolute, so the objective is scaled to be near 1.
  const scale = objectiveWithoutWaiting(given);
  const weighted = given.map((request) => ({ ...request, weight: request.weight / scale }));
  const milestones = milestonesOf(weighted);
  let optimum: number | undefined;
  let low = 0;
  let high = milestones.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    const program = programBetween(weighted, milestones[middle] as number, milestones[middle + 1] as number);
    const outcome = await minimize(program, Number.POSITIVE_INFINITY);
    if (outcome.status === "optimal") [optimum, high] = [outcome.values[OBJECTIVE], middle];
    else low = middle + 1;
  }
  if (optimum === undefined) throw new Error("The solver found no schedule, though one always exists.");
  return optimum * scale;
}

/** The objectives at which a deadline coincides with a release or another deadline, in order from 0 to infinity. */
function milestonesOf(requests: readonly WeightedRequest[]): number[] {
  const meetings = requests.flatMap((one) =>
    requests.flatMap((other) => {
      const gapMs = other.releaseMs - one.releaseMs;
      return [gapMs * one.weight, gapMs / (1 / one.weight - 1 / other.weight)];
    }),
  );
  const milestones = new Set([0, ...meetings.filter((objective) => objective > 0), Number.POSITIVE_INFINITY]);
  return [...milestones].sort((left, right) => left - right);
}

/** Each variable after the objective is the work of one request on one server in one interval, in ms. */
function programBetween(requests: readonly WeightedRequest[], least: number, most: number): Program {
  const inside = Number.isFinite(most) ? (least + most) / 2 : 2 * least + 1;
  const times = requests
    .flatMap((request): ParametricTime[] => [0, 1 / request.weight].map((slope) => ({ request, slope })))
    .sort((left, right) => left.request.releaseMs - right.request.releaseMs + (left.slope - right.slope) * inside);
  const variables: Variable[] = [{ least, most, isInteger: false }];
  const constraints: Constraint[] = [];
  const workOf = new Map<WeightedRequest, Term[]>();
  const open = new Set<WeightedRequest>();
  for (const [position, end] of times.slice(1).entries()) {
    const start = times[position] as ParametricTime;
    if (start.slope === 0) open.add(start.request);
    else open.delete(start.request);
    const sharingTheInterval = new Map<WeightedRequest | number, Term[]>();
    for (const request of open) {
      for (const server of request.servers) {
        const term: Term = [variables.length, 1];
        variables.push({ least: 0, most: Number.POSITIVE_INFINITY, isInteger: false });
        addTerm(workOf, request, term);
        addTerm(sharingTheInterval, request, term);
        addTerm(sharingTheInterval, server, term);
      }
    }
    for (const terms of sharingTheInterval.values()) {
      constraints.push({
        terms: [...terms, [OBJECTIVE, start.slope - end.slope]],
        least: Number.NEGATIVE_INFINITY,
        most: end.request.releaseMs - start.request.releaseMs,
      });
    }
  }
  for (const [{ processingMs }, terms] of workOf) constraints.push({ terms, least: processingMs, most: processingMs });
  return { variables, constraints };
}
