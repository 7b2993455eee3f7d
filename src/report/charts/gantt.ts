import type { SavedBound } from "../bound-files.js";
import { formatFinely } from "../format.js";
import { html } from "../markup.js";
import { type Chart, colourOf, type Titled } from "./frame.js";
import { rowChart } from "./row-charts.js";

const NUMBERED_WIDTH_MIN = 7;
/** Blue, vermilion and green are dark enough for white numbers. */
const COLOUR_COUNT = 6;
const DARK_COLOURS = 3;

/** A row for each server, between two times. A request keeps its colour wherever it runs. */
export function ganttChart(
  titled: Titled,
  pieces: SavedBound["pieces"],
  servers: readonly number[],
  fromMs: number,
  toMs: number,
): Chart {
  const rows = servers.map((server) => ({
    label: `server ${server}`,
    own: pieces.filter((piece) => piece[1] === server),
  }));
  const x = { label: "Time (ms)", covers: [fromMs, toMs], isTight: true };
  return rowChart(
    { ...titled, x, rows },
    [],
    () => [],
    ({ own }, at, middle) =>
      own.map(([row, , startMs, endMs]) => {
        const [left, width] = [at(startMs), at(endMs) - at(startMs)];
        const colour = row % COLOUR_COUNT;
        const number =
          width > NUMBERED_WIDTH_MIN * String(row).length &&
          html`<text x="${left + width / 2}" y="${middle + 3.5}" font-size="10" text-anchor="middle" fill="${colour < DARK_COLOURS ? "#fff" : "#000"}">${row}</text>`;
        return html`<rect x="${left}" y="${middle - 8}" width="${Math.max(0.2, width - 0.4)}" height="16" fill="${colourOf(colour)}"><title>row ${row}: ${formatFinely(endMs - startMs)} ms</title></rect>${number}`;
      }),
  );
}
