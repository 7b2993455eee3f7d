import { scaleLinear, scaleLog } from "d3-scale";
import { formatExactly } from "../../base/format.js";

export interface AxisSpec {
  /** With its unit. */
  readonly label: string;
  /** `nines` takes percentiles, and gives each further nine the same room. */
  readonly scale?: "linear" | "log" | "nines";
  /** Values to make room for besides the data. A linear axis without any starts at 0. */
  readonly covers?: readonly number[];
  /** Ends the axis at the data, and not at the next round number. */
  readonly isTight?: boolean;
  /** Only these are marked. */
  readonly ticks?: readonly Tick[];
}

export interface Tick {
  readonly value: number;
  readonly label: string;
}

/** A value beyond either end of the axis lands on that end. */
export type ToPixel = (value: number) => number;

export interface Scale {
  readonly at: ToPixel;
  readonly ticks: readonly Tick[];
}

const plain = (value: number): Tick => ({ value, label: formatExactly(value) });
const ninesOf = (percentile: number): number => 2 - Math.log10(100 - percentile);

export function makeScale(spec: AxisSpec, data: readonly number[], range: [number, number]): Scale {
  const { scale = "linear", covers = scale === "linear" ? [0] : [] } = spec;
  const values = [...data, ...covers].filter((value) => Number.isFinite(value) && (scale !== "log" || value > 0));
  const least = values.reduce((lowest, value) => Math.min(lowest, value), values[0] ?? 1);
  const most = values.reduce((highest, value) => Math.max(highest, value), least);
  const tickCount = Math.max(3, Math.round(Math.abs(range[1] - range[0]) / 65));
  if (scale === "nines") return ninesScale(most, range);
  if (scale === "log") return logScale(spec, least, most, range);
  const linear = scaleLinear([least, most > least ? most : least + (Math.abs(least) || 1)], range).clamp(true);
  if (!spec.isTight) linear.nice(tickCount + 1);
  return { at: linear, ticks: spec.ticks ?? linear.ticks(tickCount + 1).map(plain) };
}

function ninesScale(most: number, range: [number, number]): Scale {
  const last = Math.max(2, ninesOf(most));
  const linear = scaleLinear([0, last], range).clamp(true);
  const percentiles = [50, 90, 99, 99.9, 99.99, 99.999, 99.9999, 99.99999].filter((one) => ninesOf(one) <= last + 1e-6);
  return { at: (value) => linear(ninesOf(value)), ticks: percentiles.map((value) => ({ value, label: `p${value}` })) };
}

function logScale(spec: AxisSpec, least: number, most: number, range: [number, number]): Scale {
  const decades = Math.log10(most / least);
  const steps = decades > 3.5 ? [1] : decades > 0.8 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 7];
  const first = Math.floor(Math.log10(least)) - 1;
  const round = Array.from({ length: Math.ceil(decades) + 4 }, (_, step) => 10 ** (first + step)).flatMap((decade) =>
    steps.map((step) => Number((step * decade).toPrecision(3))),
  );
  const low = spec.isTight ? least : (round.findLast((value) => value <= least) ?? least);
  const high = spec.isTight && most > least ? most : (round.find((value) => value >= most && value > low) ?? most);
  const log = scaleLog([low, high], range).clamp(true);
  const within = round.filter((value) => value >= low && value <= high);
  // A narrow range holds too few of those round numbers to read a value from.
  const ticks = spec.ticks ?? (within.length > 2 ? within : scaleLinear([low, high], range).ticks(4)).map(plain);
  return { at: (value) => log(Math.max(value, low)), ticks };
}
