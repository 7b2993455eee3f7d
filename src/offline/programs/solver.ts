import { createRequire } from "node:module";
import type { Highs, ModelData } from "highs";

export interface Variable {
  readonly least: number;
  readonly most: number;
  readonly isInteger: boolean;
}

export type Term = readonly [variable: number, coefficient: number];

/** least ≤ the sum of the terms ≤ most. */
export interface Constraint {
  readonly terms: readonly Term[];
  readonly least: number;
  readonly most: number;
}

/** The variable that every program minimizes. */
export const OBJECTIVE = 0;

export interface Program {
  readonly variables: readonly Variable[];
  readonly constraints: readonly Constraint[];
}

export type Outcome =
  | { readonly status: "optimal"; readonly values: Float64Array }
  | { readonly status: "infeasible" }
  /** `proven` is the lower bound that branch and bound had reached. */
  | { readonly status: "time-limit"; readonly proven: number };

const SOLVER_OPTIONS = {
  output_flag: false,
  // The defaults stop an integer program 0.01% short of the optimum.
  mip_rel_gap: 0,
  mip_abs_gap: 0,
  primal_feasibility_tolerance: 1e-9,
};

let loading: Promise<Highs> | undefined;

/** Blocks the thread while it solves. */
export async function minimize(program: Program, timeLimitMs: number): Promise<Outcome> {
  // Loaded on first use: most runs need no solver. The package's types describe its CommonJS build.
  loading ??= (createRequire(import.meta.url)("highs") as () => Promise<Highs>)();
  const highs = await loading;
  const statuses = highs.constants.modelStatus;
  return highs.withModel(modelOf(program), (model): Outcome => {
    model.options.set(SOLVER_OPTIONS);
    if (Number.isFinite(timeLimitMs)) model.options.set("time_limit", timeLimitMs / 1000);
    const status = model.run().modelStatus;
    if (status === statuses.optimal) return { status: "optimal", values: model.getSolution().colValue };
    // The objective is bounded below, so "unbounded or infeasible" means infeasible.
    if (status === statuses.infeasible || status === statuses.unboundedOrInfeasible) return { status: "infeasible" };
    if (status === statuses.timeLimit)
      return { status: "time-limit", proven: Number(model.info.get("mip_dual_bound")) };
    throw new Error(`The solver gave up with status ${status}.`);
  });
}

export function addTerm<Key>(termsByKey: Map<Key, Term[]>, key: Key, term: Term): void {
  if (!termsByKey.has(key)) termsByKey.set(key, []);
  termsByKey.get(key)?.push(term);
}

function modelOf({ variables, constraints }: Program): ModelData {
  const size = { numCols: variables.length, numRows: constraints.length };
  const terms = constraints.flatMap((constraint) => constraint.terms);
  const starts = [0];
  for (const constraint of constraints) starts.push((starts.at(-1) as number) + constraint.terms.length);
  return {
    ...size,
    colCost: variables.map((_, variable) => Number(variable === OBJECTIVE)),
    colLower: variables.map(({ least }) => least),
    colUpper: variables.map(({ most }) => most),
    integrality: Int32Array.from(variables, ({ isInteger }) => Number(isInteger)),
    rowLower: constraints.map(({ least }) => least),
    rowUpper: constraints.map(({ most }) => most),
    matrix: {
      ...size,
      format: "csr",
      starts,
      indices: terms.map(([variable]) => variable),
      values: terms.map(([, coefficient]) => coefficient),
    },
  };
}
