export interface Unknown {
  readonly min: number;
  readonly max: number;
  /** The step for its derivative. Where the residuals are noisy, a long step sees the trend. */
  readonly step: number;
}

export interface Solution {
  readonly point: readonly number[];
  /** The sum of the squared residuals. */
  readonly loss: number;
}

const DAMPING_AT_FIRST = 0.3;
const TRIES_PER_ITERATION = 3;
const MOVE_MAX = 1;
/** The search ends once an iteration gains less than this share of the loss. */
const GAIN_MIN = 0.01;

const dot = (first: readonly number[], second: readonly number[]): number =>
  first.reduce((sum, value, index) => sum + value * (second[index] as number), 0);

/** Gauss-Jordan elimination on rows that end with their right-hand side. The matrix must be positive definite. */
function solveLinear(rows: number[][]): number[] {
  for (const [pivot, row] of rows.entries()) {
    for (const other of rows.filter((one) => one !== row)) {
      const factor = (other[pivot] as number) / (row[pivot] as number);
      for (const [column, value] of row.entries()) other[column] = (other[column] as number) - factor * value;
    }
  }
  return rows.map((row, index) => (row.at(-1) as number) / (row[index] as number));
}

/** Levenberg's method, within bounds. The points of one Jacobian are asked for together, so they can run in parallel. */
export async function minimizeSquares(
  residualsAt: (point: readonly number[]) => Promise<number[]>,
  unknowns: readonly Unknown[],
  start: readonly number[],
  iterations: number,
): Promise<Solution> {
  const clamped = (values: readonly number[]): number[] =>
    unknowns.map(({ min, max }, index) => Math.min(max, Math.max(min, values[index] as number)));
  let point = clamped(start);
  let residuals = await residualsAt(point);
  let damping = DAMPING_AT_FIRST;
  for (let iteration = 0; iteration < iterations && unknowns.length > 0; iteration++) {
    const before = dot(residuals, residuals);
    const jacobian = await Promise.all(
      unknowns.map(async ({ max, step: length }, index) => {
        const value = point[index] as number;
        const step = value + length > max ? -length : length;
        const moved = await residualsAt(point.with(index, value + step));
        return moved.map((residual, row) => (residual - (residuals[row] as number)) / step);
      }),
    );
    // An unknown that is pushed against its bound is held, or the others would be moved as if it could follow.
    const columns = jacobian.map((column, index) => {
      const { min, max } = unknowns[index] as Unknown;
      return point[index] === (dot(column, residuals) > 0 ? min : max) ? column.map(() => 0) : column;
    });
    for (let tries = 0; tries < TRIES_PER_ITERATION; tries++) {
      const moves = solveLinear(
        columns.map((column, row) => [
          ...columns.map((other, index) => dot(column, other) + (row === index ? damping : 0)),
          -dot(column, residuals),
        ]),
      );
      const scale = Math.min(1, MOVE_MAX / Math.max(...moves.map(Math.abs)));
      const tried = clamped(point.map((value, index) => value + scale * (moves[index] as number)));
      const there = await residualsAt(tried);
      const isBetter = dot(there, there) < before;
      damping *= isBetter ? 1 / 3 : 10;
      if (!isBetter) continue;
      [point, residuals] = [tried, there];
      break;
    }
    const gain = before - dot(residuals, residuals);
    if (gain < GAIN_MIN * before && (gain > 0 || damping > 1e4)) break;
  }
  return { point, loss: dot(residuals, residuals) };
}
