import { describeWorst } from "../../scenario/expectations/judged-values.js";
import { thresholdIn, type Unit } from "../../scenario/expectations/threshold.js";
import type { SavedRun } from "../run-record.js";

// The figures that a scenario's expectations are about. Every saved run has them, whatever its comparison's metrics were.

/** An expectation as a result words it: a figure, a comparison, a limit, and perhaps a group or a time. */
const WORDING = /^([^<>=!]+)([<>]).*?( (?:for|in|from|to) .*)?$/;

export interface ExpectedFigure {
  /** It leaves out the limit, so that the figure is still compared after its limit was changed. */
  readonly figure: string;
  readonly prefersHigher: boolean;
  readonly unit: Unit | undefined;
  /** Infinite if it is the worst that there can be. */
  readonly value: number | null;
}

/** An expectation with `==` or `!=` does not say which direction is worse, and is left out. */
export function expectedFiguresOf({ expectations }: SavedRun): ExpectedFigure[] {
  return expectations.flatMap(({ expected, measured, reason }) => {
    const [, written, sign, scope = ""] = WORDING.exec(expected) ?? [];
    if (written === undefined) return [];
    const paths = written.split("/").map((path) => path.trim());
    const value = reason === describeWorst(paths[0] as string) ? Number.POSITIVE_INFINITY : measured;
    return { figure: paths.join(" / ") + scope, prefersHigher: sign === ">", unit: thresholdIn(expected)?.unit, value };
  });
}

/** The run with one of its expectations' values among its figures. */
export function withExpectedFigure(run: SavedRun, figure: string): SavedRun {
  const value = expectedFiguresOf(run).find((one) => one.figure === figure)?.value ?? null;
  const isWorst = value === Number.POSITIVE_INFINITY;
  return {
    ...run,
    figures: { ...run.figures, [figure]: isWorst ? null : value },
    ...(isWorst && { worst: [...(run.worst ?? []), figure] }),
  };
}
