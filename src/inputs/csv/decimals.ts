import { quote } from "../../base/problems.js";
import { errorAt } from "../messages.js";
import type { Separator } from "./cells.js";

export type DecimalMark = "." | ",";

export const NUMBER = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?$/i;
/** 1,234 is about one in some places, and over a thousand in others. */
const MAY_BE_THOUSANDS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

interface Occurrence {
  readonly cell: string;
  readonly line: number;
  readonly field: string | undefined;
}

export function markIn(cell: string): DecimalMark | undefined {
  if (cell.includes(".")) return ".";
  return cell.includes(",") ? "," : undefined;
}

/** The number, or why the cell is not one. A data frame may have written 512 as 512.0, or as 5.120e+02. */
export function parseWholeNumber(cell: string, max: number): number | string {
  let value = Number.NaN;
  // At most two zeros may follow the mark, because 1.000 could be a thousand.
  if (/^\d+([.,]00?)?$/.test(cell)) value = Number.parseInt(cell, 10);
  else {
    const [, fraction = "", exponent] = /^\d(?:\.(\d+))?e\+?(\d+)$/i.exec(cell) ?? [];
    const hasAllDigits = Number(exponent) <= fraction.length;
    if (hasAllDigits) value = Number(cell);
  }
  if (value > max) return `${quote(value)} is over the limit of ${max.toLocaleString("en-US")}.`;
  if (Number.isInteger(value)) return value;
  return `${quote(cell)} is not a whole number in full. Write it like 1234, with no unit or grouping.`;
}

/**
 * Parses a file's numbers, and requires one decimal mark throughout. A point or a comma is read as a decimal mark, and
 * `finish` throws if every number in the file could equally be read as grouped thousands.
 */
export class DecimalParser {
  /** The mark of the first unambiguous number. */
  mark: DecimalMark | undefined;
  private readonly first: Partial<Record<DecimalMark, Occurrence>> = {};
  private ambiguous: Occurrence | undefined;

  constructor(
    private readonly path: string,
    private readonly separator?: Separator,
  ) {}

  /** Records the mark of a cell that matches `NUMBER`. */
  observe(cell: string, line: number, field?: string): void {
    const mark = markIn(cell);
    if (mark === undefined) return;
    this.first[mark] ??= { cell, line, field };
    if (this.mark !== undefined) return;
    if (!MAY_BE_THOUSANDS.test(cell)) this.mark = mark;
    // A point is ambiguous only with semicolons, which come from locales where a point may group thousands.
    else if (mark === "," || this.separator === ";") this.ambiguous ??= { cell, line, field };
  }

  /** Like `observe`, but throws once the file has used both marks. */
  check(cell: string, line: number, field?: string): void {
    this.observe(cell, line, field);
    const { ".": point, ",": comma } = this.first;
    if (point === undefined || comma === undefined) return;
    const other = markIn(cell) === "." ? comma : point;
    const message =
      `${quote(cell)} and ${quote(other.cell)} on line ${other.line} use different marks. ` +
      "Write decimals with a point, and thousands with no separator.";
    throw errorAt(this.path, line, message, field);
  }

  /** Parses a cell that must be a non-negative number. */
  parse(cell: string, line: number, field?: string): number {
    const value = NUMBER.test(cell) ? Number(cell.replace(",", ".")) : Number.NaN;
    if (!(value >= 0 && Number.isFinite(value))) {
      const cause = value < 0 ? "is negative." : "is not a number. Write it like 1234.5, with no grouping.";
      throw errorAt(this.path, line, `${quote(cell)} ${cause}`, field);
    }
    this.check(cell, line, field);
    return value;
  }

  finish(): DecimalMark {
    if (this.mark !== undefined || this.ambiguous === undefined) return this.mark ?? ".";
    const { line, field, cell } = this.ambiguous;
    const message =
      `${quote(cell)} may be a decimal or thousands, and no other number settles which. ` +
      `Write ${cell}0 or ${cell.replace(/[.,]/, "")}.`;
    throw errorAt(this.path, line, message, field);
  }
}
