import { formatExactly, formatFinely, plural } from "../base/format.js";
import type { BoundSummary, SavedBound } from "./bound-files.js";
import { type Chart, colourOf } from "./charts/frame.js";
import { rowChart } from "./charts/row-charts.js";
import type { ToPixel } from "./charts/scale.js";
import { html, type Markup } from "./markup.js";
import { charts, page, paragraphs } from "./page.js";

const PIECES_PER_CHART = 300;
const CHARTS_MAX = 40;
const SERVERS_MAX = 60;
const NUMBERED_WIDTH_MIN = 8;
/** Blue, vermilion and green are dark enough for white numbers. */
const COLOUR_COUNT = 6;
const DARK_COLOURS = 3;

const UNITS = { flow: " ms", stretch: "", "weak-stretch": " √ms" };
const MEANINGS = {
  preemptive: "the optimum if requests may be interrupted and moved",
  linear: "the preemptive optimum, by the linear program",
  integer: "the integer program's optimum, with requests cut into parts of one unit",
  "integer-unsplit": "the optimum without preemption",
  "single-simple": "the preemptive optimum",
  "single-unit": "the preemptive optimum",
};

/** The summary that both the terminal and the report show. */
export function describeBound({ weight, method, bound, isExact, eft, schedule, requests }: BoundSummary): string[] {
  const amount = (value: number): string => formatExactly(Number(value.toPrecision(6))) + UNITS[weight];
  const times = (value: number): string => (bound > 0 ? `, ${(value / bound).toFixed(3)} times the bound` : "");
  const meaning = isExact ? MEANINGS[method] : "the best proven before the time limit";
  return [
    `Lower bound on the largest ${weight} of ${plural(requests, "request")}: ${amount(bound)}, ${meaning}.`,
    schedule === null
      ? "There is no schedule: this method gives none, or the list or the time limit did not allow one."
      : `The ${method} schedule reaches ${amount(schedule.objective)}${times(schedule.objective)}. It has ${plural(schedule.pieces, "piece")}, and was verified.`,
    `EFT with FIFO queues reaches ${amount(eft)}${times(eft)}.`,
    "This assumes identical servers that each work on one request at a time.",
  ];
}

function drawPiece([row, , startMs, endMs]: SavedBound["pieces"][number], at: ToPixel, middle: number): Markup {
  const [left, width] = [at(startMs), at(endMs) - at(startMs)];
  const colour = row % COLOUR_COUNT;
  const number =
    width > NUMBERED_WIDTH_MIN * String(row).length &&
    html`<text x="${left + width / 2}" y="${middle + 4}" text-anchor="middle" fill="${colour < DARK_COLOURS ? "#fff" : "#000"}">${row}</text>`;
  return html`<rect x="${left}" y="${middle - 8}" width="${Math.max(0.2, width - 0.4)}" height="16" fill="${colourOf(colour)}"><title>row ${row}: ${formatFinely(endMs - startMs)} ms</title></rect>${number}`;
}

/** A row for each server. A long schedule is split over several charts, so that each stays legible. */
function ganttCharts({ pieces, method }: SavedBound): { drawn: Chart[]; isWhole: boolean } {
  const servers = [...new Set(pieces.map(([, server]) => server))].sort((first, second) => first - second);
  const starts = pieces.map(([, , startMs]) => startMs).sort((first, second) => first - second);
  const endMs = pieces.reduce((latest, piece) => Math.max(latest, piece[3]), 0);
  const cuts = [...new Set([...starts.filter((_, index) => index % PIECES_PER_CHART === 0), endMs])];
  const count = cuts.length - 1;
  const drawn = cuts.slice(0, Math.min(count, CHARTS_MAX)).map((fromMs, index) => {
    const toMs = cuts[index + 1] as number;
    const title = `The ${method} schedule${count > 1 ? `, part ${index + 1} of ${count}` : ""}`;
    const within = pieces.filter(([, , startMs, untilMs]) => untilMs > fromMs && startMs < toMs);
    const subtitle = "A request keeps its colour, and its number is its row in the list.";
    const rows = servers.slice(0, SERVERS_MAX).map((server) => ({ label: `server ${server}`, server }));
    return rowChart(
      { title, subtitle, rows, x: { label: "Time (ms)", covers: [fromMs, toMs], isTight: true } },
      [],
      () => [],
      ({ server }, at, middle) => within.map((piece) => piece[1] === server && drawPiece(piece, at, middle)),
    );
  });
  return { drawn, isWhole: count <= CHARTS_MAX && servers.length <= SERVERS_MAX };
}

export function boundReport(saved: SavedBound): string {
  const { drawn, isWhole } = ganttCharts(saved);
  const omitted = isWhole
    ? ""
    : `Only the start of it is drawn, on at most ${SERVERS_MAX} servers. schedule.csv has it all.`;
  return page(saved.name, paragraphs(describeBound(saved)), [
    drawn.length > 0 && { heading: "Schedule", body: [paragraphs([omitted], "muted"), charts(...drawn)] },
  ]);
}
