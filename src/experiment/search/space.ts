import { InputError } from "../../base/problems.js";
import { expectationsOf } from "../../scenario/expectations/windows.js";
import type { Override } from "../../scenario/overrides.js";
import { validateFigure } from "../comparison-spec.js";
import { type Axis, type Grid, type GridCell, planGrid, withoutBroker } from "../grid.js";
import { Lengths } from "./length.js";
import type { SearchRequest } from "./plan.js";
import { amountsIn, parseRange, type Range, type Value, valueAtAmount } from "./range.js";

const FIELDS_MAX = 6;
const SIZE_PATH = /^servers\.(groups\.[^.]+\.)?(count|slots)$/;
const PRECISION_MIN = 0.001;
const PRECISION_MAX = 0.5;

export interface Dimension extends Range {
  readonly amounts: readonly number[];
  readonly isWhole: boolean;
}

/** A position in each dimension's `amounts`. */
export type Point = readonly number[];

/** The scenarios that a search chooses among. */
export class SearchSpace {
  dimensions: Dimension[] = [];
  /** Some valid scenario of the space. */
  sample!: GridCell;

  /** Throws an `InputError` if the search could not give an answer. */
  static async open(request: SearchRequest): Promise<SearchSpace> {
    const { goal, precision, metric, file } = request;
    const ranges = request.ranges.map((text) => parseRange(`--${goal}`, text));
    const refuse = (where: string, message: string): never => {
      throw new InputError([{ where, message }]);
    };
    if (ranges.length > FIELDS_MAX) refuse("--over", `a search takes at most ${FIELDS_MAX} fields.`);
    if (!(precision >= PRECISION_MIN && precision <= PRECISION_MAX))
      refuse("--precision", "expected a share from 0.1% to 50%, such as 1%.");
    const space = new SearchSpace(request, ranges);
    const { amounts, grid } = await space.findValid();
    space.sample = grid.cells[0] as GridCell;
    for (const [index, range] of ranges.entries()) {
      const amount = amounts[index] as number;
      const fraction = Math.floor(amount) + (amount < range.high ? 0.5 : -0.5);
      const mayBeWhole = range.unit === "" && Number.isInteger(range.low) && Number.isInteger(range.high);
      // The field decides, and not how the range is written: workload.load=0..1 has fractions.
      const isWhole =
        range.unit === "B" || (mayBeWhole && (await space.plan(amounts.with(index, fraction))) instanceof InputError);
      space.dimensions.push({ ...range, isWhole, amounts: amountsIn(range, precision, isWhole) });
    }
    if (goal !== "over" && expectationsOf(space.sample.scenario).length === 0)
      refuse(
        file,
        `expects nothing, so every value would do. Add expect, or a flag such as --expect "latencyMs.p99 < 20ms".`,
      );
    const { workload, fit } = space.sample.scenario;
    const changesRate =
      (goal !== "over" && SIZE_PATH.test(ranges[0]?.path as string) && "the traffic would shrink with the cluster") ||
      ((fit?.models.length ?? 0) > 1 && "it would give each of the fit's models a different rate");
    if (workload.load !== undefined && changesRate)
      refuse(
        file,
        `workload.load is a share of capacity, so ${changesRate}. Give workload.rate instead, as in --set workload.rate=5000/s.`,
      );
    const problem = validateFigure(metric, grid);
    if (problem !== undefined) refuse(`--metric ${metric}`, problem);
    return space;
  }

  private constructor(
    readonly request: SearchRequest,
    private readonly ranges: readonly Range[],
  ) {}

  valuesAt(point: Point): Record<string, Value> {
    return Object.fromEntries(
      this.dimensions.map((one, index) => [
        one.path,
        valueAtAmount(one, one.amounts[point[index] as number] as number),
      ]),
    );
  }

  amountsAt(point: Point): number[] {
    return this.dimensions.map(({ amounts }, index) => amounts[point[index] as number] as number);
  }

  /** An empty point is the scenario as written. A scenario that is not valid gives its error. */
  async lengthsAt(point: Point, last: readonly Override[] = []): Promise<Lengths | InputError> {
    const grid = await this.plan(point.length === 0 ? [] : this.amountsAt(point), last);
    return grid instanceof InputError ? grid : new Lengths(grid.cells[0] as GridCell);
  }

  /** The scenario at a point and a length, on the user's own clock. */
  async asWritten(point: Point, lengthMs: number): Promise<GridCell> {
    const overrides = withoutBroker(this.request.overrides);
    const grid = await planGrid({ ...this.request, overrides, axes: this.axesAt(this.amountsAt(point)) });
    return new Lengths(grid.cells[0] as GridCell).cellAt(lengthMs);
  }

  private async plan(amounts: readonly number[], last: readonly Override[] = []): Promise<Grid | InputError> {
    const { file, text, overrides, seeds, metric } = this.request;
    const axes = this.axesAt(amounts);
    const virtual = { path: ["runtime", "clock"], value: "virtual", where: "search" };
    return planGrid({ file, text, overrides: [virtual, ...overrides, ...last], axes, seeds, metric }).catch(
      (error: unknown) => {
        if (error instanceof InputError) return error;
        throw error;
      },
    );
  }

  private axesAt(amounts: readonly number[]): Axis[] {
    return amounts.map((amount, index) => {
      const range = this.ranges[index] as Range;
      return { path: range.path, where: range.where, values: [valueAtAmount(range, amount)] };
    });
  }

  /** One end of a range may be impossible, as fewer servers than replicas are. If all are, the range itself is wrong. */
  private async findValid(): Promise<{ amounts: number[]; grid: Grid }> {
    let firstError: InputError | undefined;
    for (const share of [1, 0, 0.5]) {
      const amounts = this.ranges.map(({ low, high }) =>
        share === 0.5 && high - low > 1 ? Math.round((low + high) / 2) : low + share * (high - low),
      );
      const grid = await this.plan(amounts);
      if (!(grid instanceof InputError)) return { amounts, grid };
      firstError ??= grid;
    }
    throw firstError;
  }
}
