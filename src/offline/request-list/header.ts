import { CsvError, type Options, parse } from "csv-parse/sync";
import { InputError, quote } from "../../base/problems.js";
import { normalizeName, SEPARATORS, type Separator } from "../../inputs/csv/cells.js";

const COLUMNS = ["release_ms", "processing_ms", "servers"] as const;
export type Column = (typeof COLUMNS)[number];

const LINES_SEARCHED_MAX = 100;
export const LINE_LENGTH_MAX = 65_536;

export interface Header {
  /** From 1. */
  readonly line: number;
  /** Where in the text the next line starts. */
  readonly bodyOffset: number;
  readonly separator: Separator;
  /** Counts up to the last column that has a name. */
  readonly columnCount: number;
  readonly positionOf: Readonly<Record<Column, number>>;
  /** Lines above it that are neither blank nor a spreadsheet's `sep=` hint. */
  readonly titleCount: number;
}

export function csvOptions(text: string, separator: Separator): Options {
  // The parser's trimming is slow, and is needed only to find a quote behind spaces.
  const trim = text.includes('"');
  return { delimiter: separator, record_delimiter: "\n", trim, relax_quotes: true, relax_column_count: true };
}

/** The first line that names all the columns. Its separator is used for the rows too. */
export function findHeader(text: string, path: string): Header {
  const refuse = (line: number, cause: string): InputError =>
    new InputError([{ where: `${path}:${line}`, message: `${cause}. The header must name ${COLUMNS.join(", ")}.` }]);
  let nearest = { line: 1, missing: [...COLUMNS] };
  let bodyOffset = 0;
  let titleCount = 0;
  for (const [index, content] of text.split("\n", LINES_SEARCHED_MAX).entries()) {
    const line = index + 1;
    bodyOffset += content.length + 1;
    if (content.length > LINE_LENGTH_MAX) throw refuse(line, `the line is over ${LINE_LENGTH_MAX} characters long`);
    for (const separator of SEPARATORS) {
      const names = namesIn(content, separator);
      const positions = COLUMNS.map((column) => names.indexOf(normalizeName(column)));
      const missing = COLUMNS.filter((_, place) => positions[place] === -1);
      if (missing.length < nearest.missing.length) nearest = { line, missing };
      if (missing.length > 0) continue;
      const repeated = COLUMNS.find((column, place) => names.lastIndexOf(normalizeName(column)) !== positions[place]);
      if (repeated !== undefined) throw refuse(line, `two columns are named ${quote(repeated)}`);
      const [release_ms, processing_ms, servers] = positions as [number, number, number];
      const columnCount = names.findLastIndex((name) => name !== "") + 1;
      const positionOf = { release_ms, processing_ms, servers };
      return { line, bodyOffset, separator, columnCount, positionOf, titleCount };
    }
    if (/[\p{L}\d]/u.test(content) && !/^\W*sep=/i.test(content)) titleCount++;
  }
  if (nearest.missing.length < COLUMNS.length) {
    throw refuse(nearest.line, `there is no column ${nearest.missing.map(quote).join(" or ")}`);
  }
  throw refuse(1, /\S/.test(text) ? "there is no header" : "the file is empty");
}

function namesIn(line: string, separator: Separator): string[] {
  try {
    return (parse(line, csvOptions(line, separator))[0] ?? []).map(normalizeName);
  } catch (error) {
    // A title need not be valid CSV.
    if (error instanceof CsvError) return [];
    throw error;
  }
}
