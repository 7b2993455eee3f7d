import { quote } from "../../base/problems.js";
import { BAD_QUOTE, filledCountOf, SEPARATORS, splitCells } from "../csv/cells.js";
import { errorAt, noticeOfTitles } from "../messages.js";
import { type Line, readLines } from "../stream/lines.js";
import type { Source } from "../stream/source.js";
import { validateKey, validateKeyPart } from "./keys.js";
import { recordsOfLines } from "./line-records.js";
import type { TraceOptions, TraceReader, TraceRecord } from "./trace.js";

/** A line is taken for a title only if at least this many keys below it look different. */
const KEYS_BELOW_TITLE_MIN = 3;
const NOT_PLAIN = /[\s,;|"]/;

/**
 * One key a line. If the user named the format, every line is a key as it stands. If it was only detected, a line with
 * a separator or a space in it is refused, because that is how a table with no header looks.
 */
export function readKeyList(source: Source, head: readonly Line[], { format }: TraceOptions): TraceReader {
  const hints = head.slice(0, 1).filter(({ text }) => /^"?sep=.?"?\s*$/i.test(text));
  const titles = format === "keys" ? hints : [...hints, ...titlesOf(head.slice(hints.length))];
  return {
    format: "keys",
    batches: readBatches(source, titles.at(-1)?.line ?? 0, format === "keys"),
    finish: () => [`${source.path}: each line is the key of a read.`, ...noticeOfTitles(source.path, titles)],
  };
}

function readBatches(source: Source, lastTitleLine: number, isVerbatim: boolean): AsyncGenerator<TraceRecord[]> {
  return recordsOfLines(readLines(source), (records, { text, line }) => {
    if (line <= lastTitleLine) return;
    const key = isVerbatim ? unquoted(text) : soleCellOf(text);
    const problem = validateKeyPart(key ?? text.trim()) ?? (key === undefined ? whyNotKey(text) : validateKey(key));
    if (problem !== undefined) throw errorAt(source.path, line, problem);
    records.push({
      place: line,
      timeNs: Number.NaN,
      key: key as string,
      sizeBytes: Number.NaN,
      kind: "read",
      count: 1,
    });
  });
}

function unquoted(text: string): string {
  const key = text.trim();
  const cells = key[0] === '"' ? splitCells(key, ",") : undefined;
  return cells?.length === 1 ? (cells[0] as string) : key;
}

/** The line's one cell, which may be quoted or padded with separators. Undefined if there may be more. */
function soleCellOf(text: string): string | undefined {
  const key = text.trim();
  if (!NOT_PLAIN.test(key)) return key;
  for (const separator of SEPARATORS) {
    const cells = splitCells(key, separator);
    if (cells === undefined || filledCountOf(cells) !== 1) continue;
    if (key[0] === '"' || !/[\s,;|]/.test(cells[0] as string)) return cells[0];
  }
  return undefined;
}

function whyNotKey(text: string): string {
  if (SEPARATORS.every((separator) => splitCells(text, separator) === undefined)) return BAD_QUOTE;
  return (
    `${quote(text)} is not a single key, and no header above it names a key column. Add a header such as ` +
    "time,key,size,op, say which column is the key with columns.key, or set the format to keys."
  );
}

/** Titles are lines with spaces above keys that have none, or a word above keys that are all numbers. */
function titlesOf(head: readonly Line[]): Line[] {
  const keys = head.map(({ text }) => soleCellOf(text));
  const isSentence = keys.map((key) => key === undefined || /\s/.test(key));
  const isWord = keys.map((key) => !/\d/.test(key ?? "0"));
  let count = isSentence.lastIndexOf(true) + 1;
  if (keys.slice(count + 1).every((key) => /^\d+$/.test(key as string)) && isWord[count]) count++;
  const titles = head.slice(0, count);
  const areWords = titles.every(({ text }, index) => (isSentence[index] || isWord[index]) && /\p{L}{2}/u.test(text));
  return areWords && head.length - count >= Math.max(count, KEYS_BELOW_TITLE_MIN) ? titles : [];
}
