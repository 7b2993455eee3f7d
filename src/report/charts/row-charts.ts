import { formatNumber } from "../../base/format.js";
import type { Estimate } from "../../experiment/statistics.js";
import { type Content, html } from "../markup.js";
import {
  type Chart,
  chart,
  colourOf,
  type LegendEntry,
  MUTED,
  type PlotSpec,
  plotArea,
  shorten,
  swatch,
  textWidth,
  WIDTH,
} from "./frame.js";
import { makeScale, type ToPixel } from "./scale.js";

// Charts with a labelled row for each item.

const ROW_HEIGHT = 22;
const LABEL_LENGTH_MAX = 34;

interface Row {
  readonly label: string;
  /** Written at the right. */
  readonly note?: string;
}

type RowChartSpec<Item extends Row> = PlotSpec & { readonly rows: readonly Item[] };

export function rowChart<Item extends Row>(
  spec: RowChartSpec<Item>,
  legend: readonly LegendEntry[],
  extentOf: (row: Item) => number[],
  drawRow: (row: Item, x: ToPixel, middle: number) => Content,
): Chart {
  const { rows, marks = [] } = spec;
  return chart(spec, legend, (free) => {
    const left = 22 + Math.max(0, ...rows.map(({ label }) => textWidth(shorten(label, LABEL_LENGTH_MAX))));
    const right = WIDTH - 22 - Math.max(0, ...rows.map(({ note = "" }) => textWidth(note)));
    const x = makeScale(spec.x, [...rows.flatMap(extentOf), ...marks.map(({ at }) => at)], [left, right]);
    const bottom = free + ROW_HEIGHT * Math.max(1, rows.length);
    const { box, axis } = plotArea(spec, x, { left, right, top: free - 4, bottom });
    const drawn = rows.map((row, position) => {
      const middle = box.top + ROW_HEIGHT * (position + 0.5) + 2;
      return html`<g class="series"><text x="${left - 8}" y="${middle + 4}" text-anchor="end">${shorten(row.label, LABEL_LENGTH_MAX)}</text>${drawRow(row, x.at, middle)}<text x="${right + 10}" y="${middle + 4}" fill="${MUTED}">${row.note}</text></g>`;
    });
    return { body: [axis, drawn], box };
  });
}

export interface IntervalRow extends Row {
  readonly estimate: Estimate;
  readonly style: number;
}

/** A dot and its interval in each row. */
export function intervalChart(spec: RowChartSpec<IntervalRow>): Chart {
  const extentOf = ({ estimate: { mean, low, high } }: IntervalRow): number[] =>
    [mean, low, high].filter((value) => value !== null);
  return rowChart(spec, [], extentOf, ({ estimate: { mean, low, high }, style }, x, middle) => {
    if (mean === null) return null;
    const colour = colourOf(style);
    const hasBar = low !== null && high !== null;
    const interval = hasBar ? ` (${formatNumber(low)} to ${formatNumber(high)})` : "";
    return [
      hasBar &&
        html`<path d="M${x(low)} ${middle - 4}v8m0 -4H${x(high)}m0 -4v8" fill="none" stroke="${colour}" stroke-width="1.6"/>`,
      html`<circle cx="${x(mean)}" cy="${middle}" r="4" fill="${colour}"><title>${formatNumber(mean)}${interval}</title></circle>`,
    ];
  });
}

export interface StackRow extends Row {
  /** One for each of the chart's parts. */
  readonly values: readonly number[];
}

/** A bar in each row, made of the same parts. Parts that are empty throughout stay out of the legend. */
export function stackedBars(spec: RowChartSpec<StackRow> & { readonly parts: readonly string[] }): Chart {
  const { parts, rows } = spec;
  const legend = parts.flatMap((part, position) =>
    parts.length > 1 && rows.some(({ values }) => (values[position] ?? 0) > 0)
      ? [swatch(part, colourOf(position))]
      : [],
  );
  const totalOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + Math.max(0, value), 0);
  return rowChart(
    spec,
    legend,
    ({ values }) => [totalOf(values)],
    ({ values }, x, middle) =>
      values.map((value, position) => {
        const before = totalOf(values.slice(0, position));
        return (
          value > 0 &&
          html`<rect x="${x(before)}" y="${middle - 8}" width="${x(before + value) - x(before)}" height="16"
            fill="${colourOf(position)}"><title>${parts[position]}: ${formatNumber(value)}</title></rect>`
        );
      }),
  );
}
