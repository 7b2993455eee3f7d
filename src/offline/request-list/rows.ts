import { CsvError, parse } from "csv-parse/sync";
import { InputError } from "../../base/problems.js";
import { REQUESTS_MAX, tooManyRequests } from "../instance.js";
import { type Column, csvOptions, type Header, LINE_LENGTH_MAX } from "./header.js";

/** Leaves room for a blank line or two after every row. */
const LINES_MAX = 3 * REQUESTS_MAX;

export interface Row extends Readonly<Record<Column, string>> {
  /** Where it starts, from 1. */
  readonly line: number;
}

/** The three cells of each row that is not blank. Throws at the first row that cannot be split into cells. */
export function readRows(text: string, header: Header, path: string): Row[] {
  const { separator, columnCount, positionOf } = header;
  const refuse = (line: number, message: string): InputError => new InputError([{ where: `${path}:${line}`, message }]);
  const rows: Row[] = [];
  let nextLine = header.line + 1;

  const onRecord = (cells: string[]): undefined => {
    const line = nextLine;
    const continuations = cells.filter((cell) => cell.includes("\n")).flatMap((cell) => cell.split("\n").slice(1));
    nextLine += 1 + continuations.length;
    if (line > LINES_MAX)
      throw refuse(line, `the file is over the limit of ${LINES_MAX} lines. Remove the blank ones.`);
    const filledCount = cells.findLastIndex((cell) => cell.trim() !== "") + 1;
    if (filledCount === 0) return;
    if (rows.length === REQUESTS_MAX) throw refuse(line, tooManyRequests(REQUESTS_MAX));
    if (continuations.some((rest) => rest.split(separator).length >= columnCount)) {
      throw refuse(line, "a quoted cell takes in the rows after it. Close the quote on this line.");
    }
    if (filledCount > columnCount) {
      const fix = separator === "," ? "Put spaces between servers, and write decimals with a point." : "Name them all.";
      throw refuse(line, `the row has ${filledCount} cells and the header ${columnCount}. ${fix}`);
    }
    if (cells.length < columnCount) {
      throw refuse(
        line,
        `the row has only ${cells.length} of the header's ${columnCount} cells. Complete or remove it.`,
      );
    }
    const cell = (column: Column): string => (cells[positionOf[column]] as string).trim();
    rows.push({ line, release_ms: cell("release_ms"), processing_ms: cell("processing_ms"), servers: cell("servers") });
  };

  const body = text.slice(header.bodyOffset);
  const longLine = firstLongLine(body);
  if (longLine !== undefined) {
    throw refuse(header.line + longLine, `the line is over ${LINE_LENGTH_MAX} characters long. Is it the right file?`);
  }
  try {
    parse(body, { ...csvOptions(body, separator), max_record_size: LINE_LENGTH_MAX * 4, on_record: onRecord });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw refuse(
      nextLine,
      "a quote in this row is not closed, or text follows it. Quote the whole cell or none of it.",
    );
  }
  return rows;
}

/** The parser's own limit does not count separators, so a line of nothing else could fill the memory. */
function firstLongLine(text: string): number | undefined {
  for (let start = 0, line = 1; start < text.length; line++) {
    const newline = text.indexOf("\n", start);
    const end = newline === -1 ? text.length : newline;
    if (end - start > LINE_LENGTH_MAX) return line;
    start = end + 1;
  }
  return undefined;
}
