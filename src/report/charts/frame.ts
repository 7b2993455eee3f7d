import { type Content, html, type Markup } from "../markup.js";
import type { AxisSpec, Scale } from "./scale.js";

// The parts that all charts share. They use attributes and no style sheet, so that a downloaded chart looks the same.

export const WIDTH = 560;
const INK = "#1b1f24";
export const MUTED = "#59636e";
const GRID = "#e4e7eb";
const CHARACTER_WIDTH = 6.4;
const AXIS_HEIGHT = 48;
const LEGEND_LABEL_LENGTH_MAX = 60;

/** The palette of Okabe and Ito, which readers with any common colour blindness can tell apart, and a purple. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c", "#5d3a9b"];

export function colourOf(position: number): string {
  return COLOURS[position % COLOURS.length] as string;
}

interface Box {
  readonly left: number;
  readonly right: number;
  readonly top: number;
  readonly bottom: number;
}

export interface Titled {
  readonly title: string;
  readonly subtitle?: string | undefined;
}

export interface Chart extends Titled {
  readonly svg: Markup;
}

export interface LegendEntry {
  readonly label: string;
  /** The symbol, centred on the origin and 22 pixels wide. */
  readonly key: Markup;
}

/** Something that happened at one place on the horizontal axis. */
export interface Mark {
  readonly at: number;
  readonly label: string;
  readonly kind: "fault" | "phase" | "limit";
}

/** What every chart has: a title, a horizontal axis, and perhaps marks on it. */
export interface PlotSpec extends Titled {
  readonly x: AxisSpec;
  readonly marks?: readonly Mark[];
}

export const textWidth = (text: string): number => text.length * CHARACTER_WIDTH;

export function shorten(text: string, lengthMax: number): string {
  const characters = [...text];
  return characters.length <= lengthMax ? text : `${characters.slice(0, lengthMax - 1).join("")}…`;
}

export function swatch(label: string, colour: string): LegendEntry {
  return { label, key: html`<rect x="-2" y="-6" width="12" height="12" fill="${colour}"/>` };
}

function wrap(text: string, lengthMax: number): string[] {
  const lines = shorten(text, 3 * lengthMax).match(
    new RegExp(`\\S.{0,${lengthMax - 1}}(?=\\s|$)|\\S{${lengthMax}}`, "gu"),
  );
  return lines ?? [];
}

/** `draw` gets the first free row of pixels, and returns its drawing and the box that it plotted in. */
export function chart(
  { title, subtitle }: Titled,
  legend: readonly LegendEntry[],
  draw: (top: number) => { body: Content; box: Box },
): Chart {
  let y = 4;
  const nextLine = (height: number): number => {
    y += height;
    return y;
  };
  const heading = [
    wrap(title, 72).map(
      (line) => html`<text x="12" y="${nextLine(18)}" font-size="14" font-weight="bold">${line}</text>`,
    ),
    wrap(subtitle ?? "", 90).map((line) => html`<text x="12" y="${nextLine(16)}" fill="${MUTED}">${line}</text>`),
  ];
  let x = WIDTH;
  const keys = legend.map(({ label, key }) => {
    const shown = shorten(label, LEGEND_LABEL_LENGTH_MAX);
    const width = 40 + textWidth(shown);
    if (x + width > WIDTH) [x, y] = [24, y + 18];
    x += width;
    return html`<g transform="translate(${x - width} ${y})">${key}<text x="15" y="4">${shown}</text></g>`;
  });
  const { body, box } = draw(y + 18);
  const height = Math.ceil(box.bottom + AXIS_HEIGHT);
  const svg = html`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}"
    height="${height}" role="img" aria-label="${title}" font-family="Helvetica, Arial, sans-serif" font-size="12"
    fill="${INK}"><rect width="${WIDTH}" height="${height}" fill="#fff"/>${heading}${keys}${body}</svg>`;
  return { title, subtitle, svg };
}

/** Labels that would overlap are left out. */
function horizontalAxis(box: Box, { at, ticks }: Scale, label: string, hasGrid: boolean): Markup {
  let freeFrom = Number.NEGATIVE_INFINITY;
  const marks = ticks.map((tick) => {
    const x = at(tick.value);
    const halfWidth = textWidth(tick.label) / 2;
    const middle = Math.min(x, WIDTH - halfWidth);
    const fits = middle - halfWidth >= freeFrom;
    if (fits) freeFrom = middle + halfWidth + 4;
    return html`${hasGrid && html`<path d="M${x} ${box.top}V${box.bottom}" stroke="${GRID}"/>`}<path
      d="M${x} ${box.bottom}v4" stroke="${MUTED}"/>${fits && html`<text x="${middle}" y="${box.bottom + 17}">${tick.label}</text>`}`;
  });
  return html`<g text-anchor="middle">${marks}<path d="M${box.left} ${box.bottom}H${box.right}" stroke="${MUTED}"/>
    <text x="${(box.left + box.right) / 2}" y="${box.bottom + 36}">${shorten(label, 76)}</text></g>`;
}

export function verticalAxis(box: Box, { at, ticks }: Scale, label: string, hasGrid = true): Markup {
  const marks = ticks.map(
    (tick) => html`${hasGrid && html`<path d="M${box.left} ${at(tick.value)}H${box.right}" stroke="${GRID}"/>`}<text
      x="${box.left - 7}" y="${at(tick.value) + 4}" text-anchor="end">${tick.label}</text>`,
  );
  return html`${marks}<text transform="translate(20 ${(box.top + box.bottom) / 2}) rotate(-90)"
    text-anchor="middle">${shorten(label, 42)}</text>`;
}

/** Room on the left for the vertical axis's labels. */
export function marginFor({ ticks }: Pick<Scale, "ticks">): number {
  return 38 + Math.max(20, ...ticks.map(({ label }) => textWidth(label)));
}

const MARKS_MAX = 200;
const MARK_ROW_HEIGHT = 13;
const DASHES = { fault: "5 3", phase: "1.5 2.5", limit: "5 3" };

/** Moves a box down to make room for up to two rows of marks' labels, and draws its horizontal axis and its marks. */
export function plotArea(spec: PlotSpec, scale: Scale, wanted: Box, hasGrid = true): { box: Box; axis: Content } {
  const { marks = [] } = spec;
  const freeFrom = [0, 0];
  const byPixel = new Map<number, Mark[]>();
  for (const mark of marks.toSorted((first, second) => first.at - second.at)) {
    const x = Math.round(scale.at(mark.at));
    if (byPixel.get(x)?.push(mark) === undefined && byPixel.size < MARKS_MAX) byPixel.set(x, [mark]);
  }
  const placed = [...byPixel].map(([x, together]) => {
    const { kind, label: first } = together[0] as Mark;
    const whole = shorten(together.map(({ label }) => label).join(", "), 200);
    const label = whole.length <= 32 ? whole : `${shorten(first, 24)} +${together.length - 1}`.replace(/ \+0$/, "");
    const width = textWidth(label) * 0.9;
    const start = Math.max(2, Math.min(x - width / 2, WIDTH - width - 2));
    const row = freeFrom.findIndex((free) => free <= start);
    if (row !== -1) freeFrom[row] = start + width + 4;
    return { x, kind, whole, label, middle: start + width / 2, row };
  });
  const labelsHeight = MARK_ROW_HEIGHT * freeFrom.filter((free) => free > 0).length;
  const box = { ...wanted, top: wanted.top + labelsHeight, bottom: wanted.bottom + labelsHeight };
  const lines = placed.map(({ x, kind, whole, label, middle, row }) => {
    const y = box.top - MARK_ROW_HEIGHT * Math.max(0, row);
    const text =
      row !== -1 && html`<text x="${middle}" y="${y - 3}" font-size="11" text-anchor="middle">${label}</text>`;
    return html`<g><title>${whole}</title><path d="M${x} ${y}V${box.bottom}" stroke="${INK}" stroke-dasharray="${DASHES[kind]}"/>${text}</g>`;
  });
  return { box, axis: [horizontalAxis(box, scale, spec.x.label, hasGrid), lines] };
}
