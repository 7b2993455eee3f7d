import { quote } from "../../base/problems.js";
import { filledCountOf, splitCells } from "../csv/cells.js";
import { DecimalParser, NUMBER } from "../csv/decimals.js";
import { counted, errorAt, noticeOfTitles } from "../messages.js";
import { type Line, readHead, readLines } from "../stream/lines.js";
import type { Source } from "../stream/source.js";
import { inMs, splitUnit, type TimeUnit, unitEnding } from "../time-units.js";
import { curveThrough, type Latencies, type Point } from "./curve.js";

const SAMPLES_MAX = 20_000_000;
const BODY_STEPS = 5000;
/** Towards either end, a step is at most this share of the samples that are left. */
const TAIL_STEP_SHARE = 1 / 200;
/** A number, or what a program leaves in place of one. */
const SAMPLE_LIKE = /^([+-]?[.,]?\p{Nd}|(nan|inf|infinity|#?n\/a|#[\w/]+[!?])$)/iu;
const COLUMN_NAME = /^[\p{L}_]+( ?[([]\p{L}+[)\]])?$/u;

/** One number a line, perhaps under a title and a header. */
export async function readSamples(source: Source, givenUnit: TimeUnit | undefined): Promise<Latencies> {
  const { path } = source;
  const titles = titlesOf(await readHead(source), path);
  const header = titles.at(-1);
  const headerUnit = unitEnding(header?.text ?? "");
  if (header !== undefined && headerUnit !== undefined && headerUnit !== (givenUnit ?? headerUnit)) {
    throw errorAt(path, header.line, `the header says ${headerUnit}, but the unit given is ${givenUnit}. Correct one.`);
  }
  const fileUnit = givenUnit ?? headerUnit;
  const decimals = new DecimalParser(path);
  let samplesMs = new Float64Array(1024);
  let [count, commentCount] = [0, 0];

  for await (const lines of readLines(source)) {
    for (const { text, line } of lines) {
      if (line <= (header?.line ?? 0)) continue;
      if (count + commentCount === SAMPLES_MAX) {
        const message = `the file is over the limit of ${counted(SAMPLES_MAX, "line")}. Take a sample of it.`;
        throw errorAt(path, line, message);
      }
      const cell = cellOf(text);
      if (cell[0] === "#" && !/^#[A-Z#/]/.test(cell)) {
        commentCount++;
        continue;
      }
      const { digits, unit = fileUnit } = NUMBER.test(cell) ? { digits: cell } : splitUnit(cell);
      if (/\d[\s,;|]+[\d"]/.test(digits) && !NUMBER.test(digits)) {
        const message = `${quote(cell)} is not one number. Keep only the column of latencies, with no grouping.`;
        throw errorAt(path, line, message);
      }
      const amount = decimals.parse(digits, line);
      if (unit === undefined) throw errorAt(path, line, `${cell} has no unit. Give the file's unit: ns, us, ms or s.`);
      if (amount > Number.MAX_SAFE_INTEGER) throw errorAt(path, line, `${quote(cell)} is too large for a latency.`);
      if (count === samplesMs.length) {
        const larger = new Float64Array(Math.min(SAMPLES_MAX, 2 * count));
        larger.set(samplesMs);
        samplesMs = larger;
      }
      samplesMs[count++] = inMs(amount, unit);
    }
  }
  const details = `${fileUnit === undefined ? "" : ` in ${fileUnit}`}${decimals.finish() === "," ? ", with decimal commas" : ""}`;
  const notices = [
    `Read ${path} as a column of latencies: ${counted(count, "sample")}${details}.`,
    ...noticeOfTitles(path, titles),
  ];
  if (commentCount > 0) notices.push(`Skipped ${counted(commentCount, "comment")} in ${path}.`);
  return { percentiles: curveThrough(pointsOf(samplesMs.subarray(0, count).sort())), notices };
}

/** Strips the quotes and the padding that a spreadsheet may add. */
function cellOf(text: string): string {
  let end = text.length;
  while (/[\s,;|]/.test(text[end - 1] ?? "")) end--;
  const cell = text.slice(0, end).trim();
  return /^"[^"]*"$/.test(cell) ? cell.slice(1, -1).trim() : cell;
}

function titlesOf(head: readonly [Line, ...Line[]], path: string): Line[] {
  // A cell with a digit under the column's name counts as a sample, so that a malformed one is not skipped as a title.
  const cells = head.map(({ text }) => cellOf(text));
  const first = cells.findIndex(
    (cell, index) => SAMPLE_LIKE.test(cell) || (COLUMN_NAME.test(cells[index - 1] ?? "") && /\p{Nd}/u.test(cell)),
  );
  if (first === -1) {
    const message =
      "expected fio's JSON, an HdrHistogram table or a column of numbers, but no line starts with a number.";
    throw errorAt(path, head[0].line, message);
  }
  // Under a header with two names, 1,5 is two numbers.
  const header = head[first - 1];
  const isComma = ({ text }: Line): boolean => /^\s*\d+,\d/.test(text);
  const hasTwoNames = header !== undefined && filledCountOf(splitCells(header.text, ",") ?? []) === 2;
  if (hasTwoNames && head.slice(first).every(isComma)) {
    throw errorAt(path, header.line, `${quote(header.text)} names two columns. Keep only the column of latencies.`);
  }
  return head.slice(0, first);
}

/** Takes samples at evenly spaced ranks in the body of the distribution, and more densely in the tails. */
function pointsOf(sortedMs: Float64Array): Point[] {
  const last = sortedMs.length - 1;
  const points: Point[] = [];
  for (let rank = 0; rank < last; ) {
    points.push([(100 * rank) / last, sortedMs[rank] as number]);
    rank += Math.max(1, Math.floor(Math.min(last / BODY_STEPS, Math.min(rank, last - rank) * TAIL_STEP_SHARE)));
  }
  return [...points, [100, sortedMs[last] as number]];
}
