import { formatExactly } from "../../base/format.js";
import { type Content, html, type Markup } from "../markup.js";
import { labelMarks } from "./mark-labels.js";
import type { AxisSpec, Scale } from "./scale.js";

// The parts that all charts share. They use attributes and no style sheet, so that a downloaded chart looks the same.

/** Each chart is laid out twice, since scaling the wide one down to a phone would make its text too small to read. */
export const WIDTHS = { wide: 560, narrow: 336 };
export const FONT_SIZE = 12;
export const PAPER = "#ffffff";
export const INK = "#1b1f24";
export const MUTED = "#59636e";
export const GRID = "#e4e7eb";
const CHARACTER_WIDTH = 6.4;
const TITLE_CHARACTER_WIDTH = 7.5;
const LINE_HEIGHT = 15;
const AXIS_HEIGHT = 33;
const MARGIN = 12;
const TEXT_LENGTH_MAX = 300;
const AXIS_NAME_LENGTH_MAX = 42;

/** The palette of Okabe and Ito, which readers with any common colour blindness can tell apart, and four more. */
const COLOURS = [
  "#0072b2",
  "#d55e00",
  "#009e73",
  "#cc79a7",
  "#e69f00",
  "#56b4e9",
  "#000000",
  "#8c8c8c",
  "#5d3a9b",
  "#8c510a",
  "#b5b500",
  "#b0245f",
];

export function colourOf(position: number): string {
  return COLOURS[position % COLOURS.length] as string;
}

export interface Box {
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
  readonly narrowSvg: Markup;
}

export interface LegendEntry {
  readonly label: string;
  /** The symbol, centred on the origin and 22 pixels wide. */
  readonly key: Markup;
}

/** Something that happened at one place on the horizontal axis. */
export interface Mark {
  readonly at: number;
  /** A fault's label is its verb, then its target. */
  readonly label: string;
  readonly kind: "fault" | "phase" | "limit";
  /** Set if it belongs to one series, whose colour it then has. */
  readonly style?: number | undefined;
}

/** What every chart has: a title, a horizontal axis, and perhaps marks on it. */
export interface PlotSpec extends Titled {
  readonly x: AxisSpec;
  readonly marks?: readonly Mark[];
}

export const textWidth = (text: string): number => text.length * CHARACTER_WIDTH;

/** How many characters fit in this many pixels. */
export const lengthIn = (pixels: number): number => Math.floor(pixels / CHARACTER_WIDTH);

export function shorten(text: string, lengthMax: number): string {
  const characters = [...text];
  return characters.length <= lengthMax ? text : `${characters.slice(0, lengthMax - 1).join("")}…`;
}

export function swatch(label: string, colour: string): LegendEntry {
  return { label, key: html`<rect x="-2" y="-6" width="12" height="12" fill="${colour}"/>` };
}

function wrap(text: string, lengthMax: number): string[] {
  return text.match(new RegExp(`\\S.{0,${lengthMax - 1}}(?=\\s|$)|\\S{${lengthMax}}`, "gu")) ?? [];
}

/** Where a chart may draw: from this row of pixels down, and across this width. */
export interface Canvas {
  readonly top: number;
  readonly width: number;
}

/** `draw` is called once for each width. It returns its drawing, and the last row of pixels that it used. */
export function chart(
  titled: Titled,
  legend: readonly LegendEntry[],
  draw: (canvas: Canvas) => { body: Content; bottom: number },
): Chart {
  const { title, subtitle } = titled;
  const drawAt = (layout: keyof typeof WIDTHS): Markup => {
    const width = WIDTHS[layout];
    const heading = drawHeading(titled, legend, width);
    const { body, bottom } = draw({ top: heading.bottom + 18, width });
    const height = Math.ceil(bottom + MARGIN);
    return html`<svg xmlns="http://www.w3.org/2000/svg" class="${layout}" viewBox="0 0 ${width} ${height}" width="${width}"
      height="${height}" role="img" aria-label="${title}" font-family="Helvetica, Arial, sans-serif" font-size="${FONT_SIZE}"
      fill="${INK}"><rect width="${width}" height="${height}" fill="${PAPER}"/>${heading.body}${body}</svg>`;
  };
  return { title, subtitle, svg: drawAt("wide"), narrowSvg: drawAt("narrow") };
}

function drawHeading(
  { title, subtitle = "" }: Titled,
  legend: readonly LegendEntry[],
  width: number,
): { body: Content; bottom: number } {
  let y = 4;
  const nextLine = (height: number): number => {
    y += height;
    return y;
  };
  const room = width - MARGIN;
  const lines = [
    wrap(shorten(title, TEXT_LENGTH_MAX), Math.floor(room / TITLE_CHARACTER_WIDTH)).map(
      (line) => html`<text x="${MARGIN}" y="${nextLine(18)}" font-size="14" font-weight="bold">${line}</text>`,
    ),
    wrap(shorten(subtitle, TEXT_LENGTH_MAX), lengthIn(room)).map(
      (line) => html`<text x="${MARGIN}" y="${nextLine(16)}" fill="${MUTED}">${line}</text>`,
    ),
  ];
  let x = width;
  const keys = legend.map(({ label, key }) => {
    const shown = shorten(label, lengthIn(width - 44));
    const keyWidth = 40 + textWidth(shown);
    if (x + keyWidth > width) [x, y] = [24, y + 18];
    x += keyWidth;
    return html`<g transform="translate(${x - keyWidth} ${y})">${key}<text x="15" y="4">${shown}</text></g>`;
  });
  return { body: [lines, keys], bottom: y };
}

/** Ticks' labels that would overlap are left out. */
function horizontalAxis(box: Box, { at, ticks }: Scale, width: number, hasGrid: boolean): Markup {
  let freeFrom = Number.NEGATIVE_INFINITY;
  const marks = ticks.map((tick) => {
    const x = at(tick.value);
    const halfWidth = textWidth(tick.label) / 2;
    const middle = Math.max(halfWidth, Math.min(x, width - halfWidth));
    const fits = middle - halfWidth >= freeFrom;
    if (fits) freeFrom = middle + halfWidth + 4;
    return html`${hasGrid && html`<path d="M${x} ${box.top}V${box.bottom}" stroke="${GRID}"/>`}<path
      d="M${x} ${box.bottom}v4" stroke="${MUTED}"/>${fits && html`<text x="${middle}" y="${box.bottom + 17}">${tick.label}</text>`}`;
  });
  return html`<g text-anchor="middle">${marks}<path d="M${box.left} ${box.bottom}H${box.right}" stroke="${MUTED}"/></g>`;
}

export function verticalAxis(box: Box, { at, ticks }: Scale, label: string, hasGrid = true): Markup {
  const marks = ticks.map(
    (tick) => html`${hasGrid && html`<path d="M${box.left} ${at(tick.value)}H${box.right}" stroke="${GRID}"/>`}<text
      x="${box.left - 7}" y="${at(tick.value) + 4}" text-anchor="end">${tick.label}</text>`,
  );
  // A long name takes two lines, since shortening it would cut off its unit.
  const [first, ...rest] = wrap(label, AXIS_NAME_LENGTH_MAX);
  const lines = rest.length === 0 ? [first] : [first, shorten(rest.join(" "), AXIS_NAME_LENGTH_MAX)];
  const name = lines.map(
    (
      line,
      index,
    ) => html`<text transform="translate(${26.5 + 13 * index - 6.5 * lines.length} ${(box.top + box.bottom) / 2}) rotate(-90)"
      text-anchor="middle">${line}</text>`,
  );
  return html`${marks}${name}`;
}

/** Room on the left for the vertical axis's labels. */
export function marginFor({ ticks }: Pick<Scale, "ticks">): number {
  return 38 + Math.max(20, ...ticks.map(({ label }) => textWidth(label)));
}

const DASHES = { fault: "5 3", phase: "1.5 2.5", limit: "5 3" };
/** Lines are at least this far apart, so that a crowd of marks does not hide the data. */
const MARK_SPACING = 3;
const KEY_INDENT = 22;

function describeSpan(marks: readonly Mark[]): string {
  const ends = [marks[0], marks.at(-1)].map((mark) => formatExactly(Number((mark as Mark).at.toFixed(3))));
  return [...new Set(ends)].join(" to ");
}

/**
 * Moves a box down to make room for the labels of its marks. Draws those, the horizontal axis, and under it the key to
 * any marks that had to be numbered. `bottom` is where all of that ends.
 */
export function plotArea(
  spec: PlotSpec,
  scale: Scale,
  wanted: Box & Pick<Canvas, "width">,
  hasGrid = true,
): { box: Box; axis: Content; bottom: number } {
  const { width } = wanted;
  const marks = (spec.marks ?? [])
    .toSorted((first, second) => first.at - second.at)
    .map((mark) => {
      const [verb = "", ...target] = mark.kind === "fault" ? mark.label.split(" ") : [mark.label];
      return { ...mark, x: scale.at(mark.at), verb: shorten(verb, 80), target: shorten(target.join(" "), 80) };
    });
  const { labels, rowCount, key } = labelMarks(marks, { left: 2, right: width - 2, widthOf: textWidth });
  const labelsHeight = rowCount === 0 ? 0 : LINE_HEIGHT * rowCount + 3;
  const box = { ...wanted, top: wanted.top + labelsHeight, bottom: wanted.bottom + labelsHeight };

  let lastX = Number.NEGATIVE_INFINITY;
  const lines = marks.map(({ x, kind, style }) => {
    if (x - lastX < MARK_SPACING) return null;
    lastX = x;
    return html`<path d="M${x} ${box.top}V${box.bottom}" stroke-dasharray="${DASHES[kind]}"${style !== undefined && html` stroke="${colourOf(style)}"`}/>`;
  });
  const flags = labels.map(({ x, textX, anchor, row, text }) => {
    const y = box.top - 9 - LINE_HEIGHT * row;
    return html`<path d="M${x} ${anchor === "middle" ? y + 2 : y - 8}V${box.top}" stroke="${MUTED}"/><text
      x="${textX}" y="${y}" text-anchor="${anchor}">${text}</text>`;
  });

  let y = box.bottom + AXIS_HEIGHT - LINE_HEIGHT + 3;
  const nextLine = (): number => {
    y += LINE_HEIGHT;
    return y;
  };
  const name = wrap(shorten(spec.x.label, TEXT_LENGTH_MAX), lengthIn(width - MARGIN)).map((line) => {
    const middle = Math.min((box.left + box.right) / 2, width - textWidth(line) / 2 - 2);
    return html`<text x="${middle}" y="${nextLine()}" text-anchor="middle">${line}</text>`;
  });
  if (key.length > 0) y += 4;
  const unit = /\((s|ms)\)$/.exec(spec.x.label)?.[1] ?? "";
  const entries = key.map(({ number, text, marks: own }) => [
    html`<text x="${MARGIN}" y="${y + LINE_HEIGHT}" font-weight="bold">${number}</text>`,
    wrap(`${`${describeSpan(own)} ${unit}`.trim()}: ${text}`, lengthIn(width - MARGIN - KEY_INDENT)).map(
      (line) => html`<text x="${MARGIN + KEY_INDENT}" y="${nextLine()}" fill="${MUTED}">${line} </text>`,
    ),
  ]);
  const drawnMarks = marks.length > 0 && html`<g class="marks"><g stroke="${MUTED}">${lines}</g>${flags}${entries}</g>`;
  return { box, axis: [horizontalAxis(box, scale, width, hasGrid), name, drawnMarks], bottom: y };
}
