import { InputError, quote } from "../../scenario/problems.js";
import type { Separator } from "./header.js";
import type { Row } from "./rows.js";

export type DecimalMark = "." | ",";

const TIME_COLUMNS = ["release_ms", "processing_ms"] as const;
const NUMBER = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?$/i;
/** 1,234 is about one in some places, and over a thousand in others. */
const MAY_BE_THOUSANDS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

/** One mark holds for a whole file. The first time that can be read in only one way settles which. */
export function decimalMarkOf(rows: readonly Row[], separator: Separator, path: string): DecimalMark {
  if (separator === ",") return ".";
  let doubt: { line: number; field: string; cell: string } | undefined;
  for (const row of rows) {
    for (const field of TIME_COLUMNS) {
      const cell = row[field];
      const mark = markIn(cell);
      if (mark === undefined || !NUMBER.test(cell)) continue;
      if (!MAY_BE_THOUSANDS.test(cell)) return mark;
      // Semicolons come from places where a point may group thousands. Nothing else casts doubt on a point.
      if (mark === "," || separator === ";") doubt ??= { line: row.line, field, cell };
    }
  }
  if (doubt === undefined) return ".";
  const { line, field, cell } = doubt;
  const message =
    `${quote(cell)} may be a decimal or thousands, and no other time settles which. ` +
    `Write ${cell}0 or ${cell.replace(/[.,]/, "")}.`;
  throw new InputError([{ where: `${path}:${line}`, field, message }]);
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

function markIn(cell: string): DecimalMark | undefined {
  return /[.,]/.exec(cell)?.[0] as DecimalMark | undefined;
}
