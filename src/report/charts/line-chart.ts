import { formatNumber } from "../../base/format.js";
import { type Content, html, type Markup } from "../markup.js";
import { type Chart, chart, colourOf, marginFor, type PlotSpec, plotArea, verticalAxis } from "./frame.js";
import { drawLimits, type Limit } from "./limits.js";
import { type AxisSpec, makeScale, type ToPixel } from "./scale.js";

const PLOT_HEIGHT = 240;
/** Dashes and shapes tell series apart in black and white. */
const DASHES = ["none", "7 3", "2 2.5", "9 3 2 3", "4 4"];
const SHAPES = [
  "M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
  "M-3 -3h6v6h-6z",
  "M0 -4.5l4 7.5h-8z",
  "M0 -4.5l4.5 4.5-4.5 4.5-4.5-4.5z",
  "M0 4.5l4-7.5h-8z",
];
const BAR_SPACING = 4;

export interface Point {
  readonly x: number;
  /** Null leaves a gap. */
  readonly y: number | null;
  readonly low?: number | null;
  readonly high?: number | null;
}

export interface Series {
  readonly name: string;
  readonly points: readonly Point[];
  /** Picks its colour, dash and shape. Default: its position. */
  readonly style?: number;
}

export interface LineChartSpec extends PlotSpec {
  readonly y: AxisSpec;
  readonly series: readonly Series[];
  readonly limits?: readonly Limit[];
  /** Draws each point, with an error bar if it has an interval. With `only`, no line joins them. */
  readonly showsPoints?: boolean | "only";
}

function stroke(style: number, path: Content): Markup {
  return html`<path d="${path}" fill="none" stroke="${colourOf(style)}" stroke-width="1.8" stroke-linejoin="round"
    stroke-dasharray="${DASHES[style % DASHES.length]}"/>`;
}

function dot(style: number, x: number, y: number, title: Content = null): Markup {
  return html`<path transform="translate(${x} ${y})" d="${SHAPES[style % SHAPES.length]}" fill="${colourOf(style)}">${title}</path>`;
}

function drawSeries(
  { name, points }: Series,
  style: number,
  x: ToPixel,
  y: ToPixel,
  showsPoints: boolean | "only",
): Markup {
  const isGap = (index: number): boolean => (points[index]?.y ?? null) === null;
  const path = points.map(
    (point, index) => point.y !== null && html`${isGap(index - 1) ? "M" : "L"}${x(point.x)} ${y(point.y)}`,
  );
  const dots = points.map(({ x: at, y: value, low = null, high = null }, index) => {
    if (value === null || !(showsPoints || (isGap(index - 1) && isGap(index + 1)))) return null;
    const hasBar = low !== null && high !== null;
    const interval = hasBar ? ` (${formatNumber(low)} to ${formatNumber(high)})` : "";
    const bar =
      hasBar &&
      html`<path d="M${x(at) - 3} ${y(low)}h6m-3 0V${y(high)}m-3 0h6" fill="none" stroke="${colourOf(style)}"/>`;
    return [bar, dot(style, x(at), y(value), html`<title>${name}: ${formatNumber(value)}${interval}</title>`)];
  });
  return html`<g class="series">${showsPoints !== "only" && stroke(style, path)}${dots}</g>`;
}

export function lineChart(spec: LineChartSpec): Chart {
  const { series, marks = [], limits = [], showsPoints = false } = spec;
  const styleOf = (position: number): number => series[position]?.style ?? position;
  const legend = series.map(({ name }, position) => ({
    label: name,
    key: html`${showsPoints !== "only" && stroke(styleOf(position), "M-11 0h22")}${showsPoints && dot(styleOf(position), 0, 0)}`,
  }));
  const points = series.flatMap((one) => one.points);
  // An interval may reach 0 or below, so on a log axis its low end is clipped and does not extend the axis.
  const heights = points.flatMap(({ y, low, high }) => [y, spec.y.scale === "log" ? null : low, high]);
  const ys = [...heights, ...limits.map(({ y }) => y)]
    .filter((value) => typeof value === "number")
    .map((value) => Math.max(value, 0));
  return chart(spec, series.length > 1 ? legend : [], ({ top, width }) => {
    const [left, right] = [marginFor(makeScale(spec.y, ys, [PLOT_HEIGHT, 0])), width - 16];
    const inset = showsPoints ? 12 + (BAR_SPACING * series.length) / 2 : 0;
    const xs = [
      ...points.map((point) => point.x),
      ...marks.map((mark) => mark.at),
      ...limits.flatMap(({ from }) => from ?? []),
    ];
    const x = makeScale(spec.x, xs, [left + inset, right - inset]);
    const { box, axis, bottom } = plotArea(spec, x, { left, right, top, bottom: top + PLOT_HEIGHT, width });
    const y = makeScale(spec.y, ys, [box.bottom, box.top]);
    const lines = series.map((one, position) => {
      // Series are shifted sideways, so that their error bars do not hide each other.
      const shift = showsPoints === true ? BAR_SPACING * (position - (series.length - 1) / 2) : 0;
      return drawSeries(one, styleOf(position), (value) => x.at(value) + shift, y.at, showsPoints);
    });
    const { behind, before } = drawLimits(limits, box, x.at, y.at);
    return { body: [behind, verticalAxis(box, y, spec.y.label), axis, lines, before], bottom };
  });
}
