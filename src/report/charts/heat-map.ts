import { scaleLinear } from "d3-scale";
import { formatNumber } from "../../base/format.js";
import { type Content, html } from "../markup.js";
import { type Chart, chart, MUTED, marginFor, type PlotSpec, plotArea, verticalAxis } from "./frame.js";
import { makeScale } from "./scale.js";

export const SHADES = 12;
const PLOT_HEIGHT = 240;
const LABEL_HEIGHT = 15;
/** One hue from light to dark, which needs no colour vision. */
export const shadeOf = scaleLinear([0, SHADES / 2, SHADES], ["#f4f8fc", "#5b9fd1", "#08274f"]);
/** On a dark page it runs the other way, so that the largest values still stand out. */
export const darkShadeOf = scaleLinear([0, SHADES / 2, SHADES], ["#161d27", "#2f77b0", "#d6ecff"]);

export interface HeatMapSpec extends PlotSpec {
  readonly yLabel: string;
  /** From the top. */
  readonly rows: ReadonlyArray<{ readonly label: string; readonly values: readonly number[] }>;
  /** Columns start at 0 on the horizontal axis. */
  readonly columnWidth: number;
  /** The unit of the values, and the value of the strongest shade, which by default is the largest value, or 1 if that is more. */
  readonly unit: string;
  readonly most?: number;
  /** Shades follow the square root of the value, so that small values still show beside a few large ones. */
  readonly isSkewed?: boolean;
}

export function heatMap(spec: HeatMapSpec): Chart {
  const { rows, columnWidth } = spec;
  const power = spec.isSkewed ? 2 : 1;
  const most = spec.most ?? Math.max(1, ...rows.map(({ values }) => Math.max(0, ...values)));
  const columns = Math.max(1, ...rows.map(({ values }) => values.length));
  const rowHeight = PLOT_HEIGHT / Math.max(1, rows.length);
  const labelEvery = Math.ceil(LABEL_HEIGHT / rowHeight);
  const ticks = rows.flatMap(({ label }, value) => (value % labelEvery === 0 ? [{ value, label }] : []));
  return chart(spec, [], ({ top, width }) => {
    const [left, right] = [marginFor({ ticks }), width - 16];
    const x = makeScale({ ...spec.x, isTight: true }, [columns * columnWidth], [left, right]);
    const belowKey = top + 30;
    const wanted = { left, right, top: belowKey, bottom: belowKey + PLOT_HEIGHT, width };
    const { box, axis, bottom } = plotArea(spec, x, wanted, false);

    // One path for each shade, in units of cells, with equal neighbours joined. That keeps a large map small.
    const paths: Content[][] = Array.from({ length: SHADES + 1 }, () => []);
    rows.forEach(({ values }, row) => {
      const shades = values.map((value) => Math.round(SHADES * Math.min(1, Math.max(0, value / most)) ** (1 / power)));
      for (let start = 0, end = 1; start < shades.length; start = end++) {
        while (shades[end] === shades[start]) end++;
        paths[shades[start] as number]?.push(html`M${start} ${row}h${end - start}v1H${start}z`);
      }
    });
    const size = `${(right - left) / columns} ${rowHeight}`;
    const cells = html`<g class="series" transform="translate(${left} ${box.top}) scale(${size})" shape-rendering="crispEdges">${paths.map(
      (path, shade) => path.length > 0 && html`<path d="${path}" fill="${shadeOf(shade)}"/>`,
    )}</g>`;
    const key = html`<g transform="translate(12 ${top - 6})">${paths.map(
      (_, shade) => html`<rect x="${shade * 12}" width="12" height="10" fill="${shadeOf(shade)}"/>`,
    )}${[0, 0.5, 1].map(
      (share) => html`<text x="${6 + share * SHADES * 12}" y="24" text-anchor="middle"
        fill="${MUTED}">${formatNumber(most * share ** power)}</text>`,
    )}<text x="${SHADES * 12 + 22}" y="9">${spec.unit}</text></g>`;
    const y = { at: (row: number): number => box.top + (row + 0.5) * rowHeight, ticks };
    return { body: [key, cells, verticalAxis(box, y, spec.yLabel, false), axis], bottom };
  });
}
