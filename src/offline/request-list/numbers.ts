import { quote } from "../../base/problems.js";
import type { Separator } from "../../inputs/csv/cells.js";
import { type DecimalMark, DecimalParser, markIn, NUMBER } from "../../inputs/csv/decimals.js";
import type { Row } from "./rows.js";

const TIME_COLUMNS = ["release_ms", "processing_ms"] as const;

/** A file has one decimal mark, which the first unambiguous time decides. */
export function decimalMarkOf(rows: readonly Row[], separator: Separator, path: string): DecimalMark {
  if (separator === ",") return ".";
  const decimals = new DecimalParser(path, separator);
  for (const row of rows) {
    for (const field of TIME_COLUMNS) {
      if (NUMBER.test(row[field])) decimals.observe(row[field], row.line, field);
      if (decimals.mark !== undefined) return decimals.mark;
    }
  }
  return decimals.finish();
}

/** The time, or why the cell is not one. */
export function parseTime(cell: string, mark: DecimalMark): number | string {
  if (cell === "") return "the cell is empty. Give a time in ms.";
  if (!NUMBER.test(cell))
    return `${quote(cell)} is not a number. Write it like 1234${mark}5, with no unit or grouping.`;
  if ((markIn(cell) ?? mark) === mark) return Number(cell.replace(",", "."));
  return `${quote(cell)} does not use this file's decimal mark. Write it like 1234${mark}5, with no grouping.`;
}

/** The server numbers, or why the cell is not a list of them. A data frame may have written a lone 3 as 3.0. */
export function parseServers(cell: string): number[] | string {
  const words = cell.match(/\S+/g) ?? [];
  if (words.every((word) => /^\d+([.,]00?)?$/.test(word))) return words.map((word) => Number.parseInt(word, 10));
  return `${quote(cell)} is not a list of server numbers. Write it like 1 2 3.`;
}
